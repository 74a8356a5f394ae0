#include "fuzz/shrinking/blockers.hpp"

#include <algorithm>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// A block, and then its free or a second block.
constexpr std::size_t kFirstCalls = 2;

bool is_a_stray_read(const Failure& failure) {
  return failure.kind == Kind::kOutOfBounds && failure.sign == Sign::kBadRead;
}

}  // namespace

bool may_be_a_blocker(const Counterexample& example) {
  const auto is_plain = [](const Call& call) {
    return call.op == Op::kMalloc || call.op == Op::kFree;
  };
  return example.failure.level == Level::kCore && example.calls.size() <= kFirstCalls &&
         std::ranges::all_of(example.calls, is_plain) && overlooking(example.failure, {});
}

std::optional<RunOptions> overlooking(const Failure& failure, RunOptions options) {
  if (failure.sign == Sign::kEndless) {
    options.own_checker = Checking::kNever;
  } else if (failure.kind == Kind::kMisaligned) {
    options.checks_alignment = false;
  } else if (failure.kind == Kind::kUndefined) {
    options.stops_at_undefined = false;
  } else if (is_a_stray_read(failure)) {
    options.checks_reads = false;
  } else {
    return std::nullopt;
  }
  return options;
}

bool overlooks(const RunOptions& options, const Failure& failure) {
  return overlooking(failure, options) == options;
}

// The large request fits no free block, so the allocator walks all that it has.
Sequence with_follow_up(const Sequence& calls) {
  const auto slot = static_cast<Slot>(slot_count(calls));
  return joined(
      calls,
      {{Op::kMalloc, slot, 64 * kKiB}, {Op::kMalloc, slot + 1, 1}, {Op::kMalloc, slot + 2, 1}});
}

}  // namespace heapwright
