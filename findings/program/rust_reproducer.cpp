#include <fmt/core.h>

#include <utility>

#include "allocator/align.hpp"
#include "findings/program/plan.hpp"
#include "subjects/rust/crate.hpp"
#include "subjects/rust/crate_api.hpp"
#include "subjects/settings/settings.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string rust_request(const ProgramPlan& plan, std::size_t index) {
  const Contract& contract = plan.contract;
  const Call call = contract.within_reach(plan.calls[index]);
  const bool is_ordinary = edge_of(call, contract.size_max()) == Edge::kNone;
  const std::uint64_t bytes = requested_bytes(call);
  const std::string size = fmt::format("{}{}", bytes, plan.drains && is_ordinary ? " + MORE" : "");
  const std::string request =
      role_of(call) == Role::kResizes
          ? fmt::format("realloc({}, {})", call.slot, size)
          : fmt::format("{}({}, {}, {})", call.op == Op::kCalloc ? "alloc_zeroed" : "alloc",
                        call.slot, size, contract.alignment_for(call, bytes));
  constexpr const char* kComplaint = "\"null although the heap had room\"";
  if (!is_ordinary || plan.drains) return request + ";";
  if (plan.failure.kind == Kind::kNeedlessNull && index == plan.failure.call)
    return fmt::format("require({}, {});", request, kComplaint);
  // A leak ends in null where the heap has a bound.
  const bool can_run_out = contains(plan.calls, Op::kRepeat) && !contains(plan.calls, Op::kRefuse);
  return can_run_out ? fmt::format("require({} || ROUND == 0, {});", request, kComplaint)
                     : request + ";";
}

std::string rust_statement(const ProgramPlan& plan, std::size_t index) {
  const Call& call = plan.calls[index];
  if (requests_memory(call)) return rust_request(plan, index);
  if (frees_block(call)) return fmt::format("dealloc({});", call.slot);
  const auto once = [&](const std::string& text) {
    return contains(plan.calls, Op::kRepeat) ? fmt::format("if ROUND == 0 {{ {} }}", text) : text;
  };
  switch (call.op) {
    case Op::kInit:
      return "begin();";
    case Op::kLimit:
      return once(fmt::format("LIMIT = {};", plan.contract.limit_for(call.size)));
    case Op::kRefuse:
      return fmt::format("REFUSE = {};", call.size);
    case Op::kBase:
      return fmt::format("POOL = POOL.sub((POOL as usize - {}) % 4096).add({});", plan.shift,
                         align_down(call.size, plan.contract.pool_alignment));
    default:
      return "";
  }
}

std::string rust_statements(const ProgramPlan& plan, std::size_t begin, std::size_t end) {
  std::string text;
  Words round;
  const auto flush = [&](const char* indent) {
    for (const std::string& line : std::exchange(round, {})) text += indent + line + "\n";
  };
  for (std::size_t index = begin; index < end; ++index) {
    round.push_back(fmt::format("CALL = {}; {}", index + 1, rust_statement(plan, index)));
    if (plan.calls[index].op == Op::kInit) flush("    ");
    if (plan.calls[index].op != Op::kRepeat) continue;
    round.back() += "if !next_round() { break; }";
    text += "    loop {\n";
    flush("        ");
    text += "    }\n";
  }
  flush("    ");
  return text;
}

fs::path package_beside(fs::path program) { return program.replace_extension("cargo"); }

}  // namespace

std::string rust_reproducer(const ProgramPlan& plan, const RustLinkage& rust, const fs::path& path,
                            TemplateValues shared) {
  PackageFiles files = rust.package;
  files.at("Cargo.toml") +=
      fmt::format("[[bin]]\nname = \"reproducer\"\npath = {}\n", toml_text(".." / path.filename()));
  write_package(files, package_beside(path));
  TemplateValues values{
      {"BUILD", printable(fmt::format("cd {} && RUSTC_BOOTSTRAP=1 RUSTFLAGS=--cap-lints=allow "
                                      "cargo run --offline --quiet --target {}",
                                      shell_word(as_operand(package_beside(path))), rust.host))},
      {"ALLOCATOR", rust.source},
      {"needs_allocator_api", rust.source.find(kAllocatorTrait) != std::string::npos},
      {"resizes", rust.resizes},
      {"LIMIT",
       plan.contract.is_unlimited ? std::uint64_t{INT64_MAX} : plan.contract.heap_limit.value},
      {"SETUP", rust_statements(plan, 0, plan.first_call)},
      {"CALLS", rust_statements(plan, plan.first_call, plan.calls.size())}};
  values.merge(shared);
  return fill_in(installed_data("templates") / "program.rs.in", values);
}

}  // namespace heapwright
