// The part of CheckedHeap that tells what went wrong.
#include <cstdlib>

#include "allocator/say.hpp"
#include "checker/debug/checked_heap.hpp"
#include "checker/rules/dump.hpp"

namespace heapwright::mm::debug {
namespace {

constexpr std::size_t kMaxListedLeaks = 20;

}  // namespace

void CheckedHeap::describe(const Record& record) const {
  const auto print_place = [this](const char* label, std::uint64_t key) {
    const Place* place = places_.find(key);
    if (place == nullptr || place->frames[0] == 0) return;
    say("  %s at:\n", label);
    print_frames(place->frames);
  };
  say("  the block: %p, %zu bytes, at heap+%#zx\n", record.bytes(), record.size,
      heap_.offset_of(record.bytes()));
  print_place("allocated", record.allocated_at);
  if (record.state != State::kLive) print_place("freed", record.freed_at);
}

void CheckedHeap::report_bad_pointer(void* block) {
  if (const Record* freed = records_.find(address_of(block))) {
    say("heapwright: double free: %s(%p), but that block was freed already\n", origin_.function,
        block);
    describe(*freed);
    finish_report(false);
  }
  say("heapwright: invalid pointer: %s(%p), ", origin_.function, block);
  for (const Record& record : records_.entries()) {
    if (record.state == State::kReleased || address_of(block) - record.key > record.size) continue;
    say("which points %zu bytes into a block\n", address_of(block) - record.key);
    describe(record);
    finish_report(false);
  }
  say(heap_.offset_of(block) < heap_.blocks().size() ? "which is in no block\n"
                                                     : "which is not in the heap\n");
  finish_report(false);
}

void CheckedHeap::report_changed_byte(const Record& record, const std::byte* changed) {
  // A long overflow runs on into the blocks after it, so the first damaged guard is the one to
  // name.
  const Record* culprit = &record;
  for (const Record& other : records_.entries()) {
    const bool runs_on = other.state != State::kReleased && other.key < culprit->key &&
                         other.bytes()[other.size + other.back - 1] != std::byte{kGuardByte};
    if (runs_on) culprit = &other;
  }
  if (culprit != &record) return check_bytes(*culprit);

  const std::ptrdiff_t index = changed - record.bytes();
  const char* mistake = record.state != State::kLive ? "write after free"
                        : index < 0                  ? "underflow"
                                                     : "overflow";
  say("heapwright: %s: byte %td of a block of %zu bytes was set to %#04x\n", mistake, index,
      record.size, static_cast<unsigned>(*changed));
  describe(record);
  say("  its neighbours:\n");
  print_blocks_near(heap_, heap_.offset_of(record.payload()), 1);
  finish_report(false);
}

void CheckedHeap::report_broken_rule(const Violation& broken) {
  say("heapwright: mm_check: rule %s is broken at heap+%#zx: expected %#lx, found %#lx\n",
      name_of(broken.rule), broken.offset, broken.expected, broken.actual);
  say("  every guard is intact, so this is the allocator's fault, or a stray write\n");
  print_blocks_near(heap_, broken.offset, 2);
  for (const Record& record : records_.entries()) {
    if (record.key != 0 && broken.offset + kTagSize - heap_.offset_of(record.payload()) <
                               kTagSize + record.front + record.size) {
      describe(record);
      break;
    }
  }
  finish_report(true);
}

// A handler of SIGABRT may allocate, which must not start another report.
void CheckedHeap::finish_report(bool heap_is_at_fault) {
  has_failed_ = true;
  log_.print_last_calls();
  say(origin_.caller != nullptr ? "  noticed in %s, called at:\n" : "  noticed at %s\n",
      origin_.function);
  if (origin_.caller != nullptr) print_frames(frames_from(origin_.caller, kMaxFrames));
  log_.finish_traces(heap_is_at_fault);
  std::abort();
}

void CheckedHeap::list_leaks() {
  std::size_t blocks = 0;
  for (const Record& record : records_.entries()) {
    Place* place = record.state == State::kLive ? places_.find(record.allocated_at) : nullptr;
    if (place == nullptr) continue;
    ++blocks;
    ++place->leaked_blocks;
    place->leaked_bytes += record.size;
  }
  if (blocks == 0) return;
  say("heapwright: leaks: %zu bytes in %zu blocks were never freed\n", live_bytes_, blocks);
  const auto leaks_less = [](const Place& one, const Place& other) {
    return one.leaked_bytes + one.leaked_blocks < other.leaked_bytes + other.leaked_blocks;
  };
  for (std::size_t count = 0; count < kMaxListedLeaks && blocks > 0; ++count) {
    Place& worst =
        *std::max_element(places_.entries().begin(), places_.entries().end(), leaks_less);
    say("  %zu bytes in %zu blocks, allocated at:\n", worst.leaked_bytes, worst.leaked_blocks);
    print_frames(worst.frames);
    blocks -= worst.leaked_blocks;
    worst.leaked_bytes = worst.leaked_blocks = 0;
  }
  if (blocks > 0) say("  and %zu more blocks\n", blocks);
}

}  // namespace heapwright::mm::debug
