#include "checker/debug/reports.hpp"

#include <csignal>
#include <cstdlib>

#include "checker/debug/call_log.hpp"
#include "checker/debug/guard_bytes.hpp"
#include "checker/debug/recent_calls.hpp"
#include "checker/debug/stack.hpp"
#include "checker/debug/symbolizer.hpp"
#include "checker/rules/block_list.hpp"

namespace heapwright::mm::debug {
namespace {

constexpr pid_t kReportIsDone = -1;
// The thread that is printing the one report. 0 before that.
constinit std::atomic<pid_t> reporter = 0;

bool begin_report() {
  pid_t nobody = 0;
  return reporter.compare_exchange_strong(nobody, gettid());
}

void print_current_stack(std::uintptr_t caller) {
  Frames frames(kMostShownFrames + kTemplateFrames);
  unwind_from(caller, frames);
  print_stack(frames.stack(), kMostShownFrames);
}

void end_report(bool heap_is_at_fault) {
  call_log.finish_traces(heap_is_at_fault);
  reporter = kReportIsDone;
}

[[noreturn]] void finish_report(const Origin& origin, bool heap_is_at_fault = false) {
  recent_calls.print();
  say(origin.caller != 0 ? "  noticed in %s, called at:\n" : "  noticed at %s\n",
      name_of(origin.function));
  if (origin.caller != 0) print_current_stack(origin.caller);
  end_report(heap_is_at_fault);
  std::abort();
}

void describe(const Record& record) {
  const auto print_place = [](const char* label, StackId id) {
    if (id == 0 || settings.frames == 0) return;
    say("  %s at:\n", label);
    print_stack(stack_with(id), settings.frames);
  };
  const RunHeap* heap = inner::heap_holding(record.bytes());
  say("  the block: %p, %zu bytes", record.bytes(), record.size);
  heap != nullptr ? say(", at heap+%#zx\n", heap->offset_of(record.bytes()))
                  : say(", in a mapping of its own\n");
  print_place("allocated", record.allocated_at);
  if (record.state != State::kLive) print_place("freed", record.freed_at);
}

// With its guards, and the tag before them. A block that is not released comes first.
std::optional<Record> block_around(std::uintptr_t address) {
  std::optional<Record> found;
  for_each_record([&](const Record& record) {
    const std::size_t before = kTagSize + record.front();
    if (address + before - record.address < before + record.size + record.back &&
        (!found || record.state != State::kReleased))
      found = record;
  });
  return found;
}

// A long overflow runs on into the blocks after it, so the first damaged guard is the one to name.
// The blocks stay pinned, since the process is about to end.
Record source_of_damage(const Record& damaged) {
  Record source = damaged;
  const RunHeap* heap = inner::heap_holding(damaged.bytes());
  records.for_each([&](std::uintptr_t near, Slot& slot) {
    if (heap == nullptr || near >= source.address || slot.is_empty() ||
        inner::heap_holding(pointer_to(near)) != heap)
      return;
    const std::optional other = slot.try_pin(near);
    if (other && other->bytes()[other->size + other->back - 1] != kGuardByte) source = *other;
  });
  return source;
}

const char* allocator_of(Family family) {
  return name_of(family == Family::kMalloc ? Function::kMalloc
                 : family == Family::kNew  ? Function::kNew
                                           : Function::kNewArray);
}

void name_wrong_family(const Origin& origin, const void* block, const Record& record) {
  say("heapwright: mismatched free: %s(%p), but that block is from %s\n", name_of(origin.function),
      block, allocator_of(record.family));
}

// new[] keeps the length before an array of objects with destructors, and delete[] expects it
// there. With the wrong one of the pair, the pointer is off by that much.
bool is_off_by_array_length(Function function, std::uintptr_t address, const Record& record) {
  const auto is_length = [&](std::size_t gap) {
    return gap == sizeof(std::size_t) || gap == record.front();
  };
  if (record.state != State::kLive || family_of(function) == record.family) return false;
  if (function == Function::kDeleteArray) return is_length(record.address - address);
  return record.family == Family::kNewArray && is_length(address - record.address);
}

}  // namespace

bool wait_for_report() {
  // A thread that was printing at a fork is not in the child.
  for (pid_t thread = reporter; thread > 0 && thread != gettid(); thread = reporter) {
    if (tgkill(getpid(), thread, 0) != 0) break;
    usleep(10'000);
  }
  return reporter != 0;
}

void report_bad_pointer(const Origin& origin, const void* block) {
  if (!begin_report()) {
    wait_for_report();
    std::abort();
  }
  const char* function = name_of(origin.function);
  const std::uintptr_t address = address_of(block);
  std::optional record = block_around(address);
  if (record && is_off_by_array_length(origin.function, address, *record)) {
    name_wrong_family(origin, block, *record);
  } else if (const std::optional freed = record_at(address)) {
    say("heapwright: double free: %s(%p), but that block was freed already\n", function, block);
    record = freed;
  } else if (record && record->state != State::kReleased && address >= record->address &&
             address - record->address <= record->size) {
    say("heapwright: invalid pointer: %s(%p), which points %zu bytes into a block\n", function,
        block, address - record->address);
  } else {
    say("heapwright: invalid pointer: %s(%p), which is %s\n", function, block,
        record || inner::heap_holding(block) != nullptr ? "in no block" : "not in the heap");
    record.reset();
  }
  if (record) describe(*record);
  finish_report(origin);
}

void report_changed_bytes(const Origin& origin, const Record& damaged) {
  if (!begin_report()) return;
  const Record record = source_of_damage(damaged);
  const std::byte* changed = first_changed_byte(record);
  // Another thread may have put the byte back.
  if (changed == nullptr) changed = record.bytes() + record.size - 1;
  const std::ptrdiff_t index = changed - record.bytes();
  const char* mistake = record.state != State::kLive ? "write after free"
                        : index < 0                  ? "underflow"
                                                     : "overflow";
  say("heapwright: %s: byte %td of a block of %zu bytes was set to %#04x\n", mistake, index,
      record.size, static_cast<unsigned>(*changed));
  describe(record);
  if (const RunHeap* heap = inner::heap_holding(record.bytes())) {
    say("  its neighbours:\n");
    list_blocks_near(*heap, heap->offset_of(record.payload()), 1);
  }
  finish_report(origin);
}

void report_mismatch(const Origin& origin, const Record& record, Claim claim) {
  if (!begin_report()) return;
  const char* function = name_of(origin.function);
  if (family_of(origin.function) != record.family) {
    name_wrong_family(origin, record.bytes(), record);
  } else if (claim.size != Claim::kNoSize && claim.size != record.size) {
    say("heapwright: wrong size: %s(%p) of %zu bytes, but that block has %zu\n", function,
        record.bytes(), claim.size, record.size);
  } else {
    say("heapwright: wrong alignment: %s(%p) gives %zu, but the block's %s gave %zu (0 is none)\n",
        function, record.bytes(), claim.alignment, allocator_of(record.family), record.alignment);
  }
  describe(record);
  finish_report(origin);
}

void report_broken_rule(const Origin& origin, const inner::BrokenRule& broken) {
  if (!begin_report()) return;
  const auto& [rule, offset, expected, actual] = broken.violation;
  say("heapwright: mm_check: rule %s is broken at %s%#zx: expected %#lx, found %#lx\n",
      name_of(rule), broken.start != nullptr ? "heap+" : "", offset, expected, actual);
  say("  every guard is intact, so this is the allocator's fault, or a stray write\n");
  if (const RunHeap* heap = inner::heap_holding(broken.start)) list_blocks_near(*heap, offset, 2);
  if (const auto record = block_around(address_of(broken.start) + offset)) describe(*record);
  finish_report(origin, true);
}

void report_damage(const char* damage, const void* payload) {
  if (!begin_report()) return;
  say("heapwright: damaged heap: %s, at %p\n", damage, payload);
  say("  every guard is intact, so this is the allocator's fault, or a stray write\n");
  if (const auto record = block_around(address_of(payload))) describe(*record);
  recent_calls.print();
  say("  noticed at:\n");
  print_current_stack(address_of(__builtin_return_address(0)));
  end_report(true);
  std::abort();
}

void report_access(const Record& record, const Access& access) {
  if (!begin_report()) {
    wait_for_report();
    return;
  }
  const auto index = static_cast<std::ptrdiff_t>(access.address - record.address);
  if (record.state == State::kLive)
    say("heapwright: overflow: %s of byte %td", access.kind, index);
  else
    say("heapwright: %s after free: byte %td", access.kind, index);
  say(" of a block of %zu bytes, at:\n", record.size);
  print_current_stack(access.instruction + 1);
  describe(record);
  recent_calls.print();
  end_report(false);
}

}  // namespace heapwright::mm::debug
