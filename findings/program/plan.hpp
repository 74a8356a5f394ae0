// What the C program of a finding has to provide, and the parts that are written from that.
#pragma once

#include "findings/finding/finding.hpp"
#include "findings/program/c_template.hpp"
#include "subjects/subject/subject.hpp"
#include "traces/sequence.hpp"

namespace heapwright {

struct ProgramPlan {
  const Finding& finding;
  const Contract& contract;
  const Linkage& linkage;
  const Sequence& calls = finding.calls;
  const Failure& failure = finding.failure;

  bool is_scheduled = has_schedule(calls) && !contains(calls, Op::kThreads);
  bool has_new = std::ranges::any_of(calls, [](const Call& call) { return is_new(call.op); });
  // Compilers align a large array further than it declares, so the linker is told where it lies.
  bool places_array = failure.kind == Kind::kMisaligned && !linkage.heap_array.empty() &&
                      contract.supply.array_alignment < contract.alignment;
  bool includes_source =
      linkage.must_include || places_array || (failure.in_checker && linkage.checker_is_static);
  bool checks_added_bytes = failure.kind == Kind::kNotZero && failure.call < calls.size() &&
                            is_zeroing_resize(calls[failure.call].op);
  // A malloc is called by libc's names, which the build line gives its prefix.
  std::string prefix = contract.replaces_malloc ? "" : linkage.prefix;

  // Its calls need what the worker's adapter_calls.cpp does.
  bool is_adapted = contract.changes_calls() || contract.supply.simulates_new;
  bool counts_upstream = contract.supply.malloc_is_heap || contract.supply.simulates_new;

  // Which system calls a prebuilt library makes is not known.
  bool is_opaque = contract.replaces_malloc && (linkage.sources.empty() || !contract.sees_memory());
  bool maps = is_opaque || contract.supply.maps ||
              (contract.is_in_pieces() && !contract.supply.malloc_is_heap);
  bool has_sbrk = is_opaque || contract.supply.has_break;
  bool has_memlib = contract.has_memlib() && !linkage.links_memlib;
  // The program maps a pool, or the heap of its memlib, at the start.
  bool has_region = has_memlib || (contract.has_pool() && !linkage.has_static_heap);
  bool is_contiguous = (has_region || has_sbrk) && !maps;

  bool is_about_bounds = failure.kind == Kind::kOutOfBounds || failure.kind == Kind::kOutsideHeap ||
                         failure.kind == Kind::kTooShort || failure.kind == Kind::kUsableSize;
  // Of memory that is not the program's own, only a sanitizer knows the bounds.
  bool needs_sanitizer = is_about_bounds && !is_contiguous && !maps && !is_scheduled;
  // The loss is too small, or the pool too short, for the heap's size to show it.
  bool drains =
      (is_contiguous || maps || contract.has_pool()) && !is_scheduled &&
      failure.call < calls.size() && calls[failure.call].op == Op::kRepeat &&
      (failure.extent != 0 || (failure.kind == Kind::kNeedlessNull && failure.round == 0));
  // To show an access past the heap's end, the heap starts this much later, and so ends on a page.
  std::uint64_t shift = 0;
  // The lines before this one only set the heap up, and come before its init.
  std::size_t first_call = 0;
};

// The shell command that builds and runs the program at `path`.
std::string build_command(const ProgramPlan& plan, const fs::path& path);

// The C for one line of the sequence. That of a `repeat` frees every block.
std::string statement_at(const ProgramPlan& plan, std::size_t index);
// The C for the lines from `begin` to `end` on one thread, with a loop for each `repeat`.
std::string statements(const ProgramPlan& plan, std::size_t begin, std::size_t end);

// The program in Rust, from the values that it shares with one in C. Writes the package that builds
// it beside `path`.
std::string rust_reproducer(const ProgramPlan& plan, const RustLinkage& rust, const fs::path& path,
                            TemplateValues shared);

// The values of schedule.c.in.
TemplateValues schedule_values(const ProgramPlan& plan);
// Those of sanitizer.c.in and turns.c.in, and those that differ under ThreadSanitizer.
TemplateValues sanitizer_values(const ProgramPlan& plan, const fs::path& path);

}  // namespace heapwright
