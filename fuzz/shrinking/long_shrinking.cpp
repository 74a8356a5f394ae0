// The shrinker's passes for a sequence that fills a heap or counts up to something, so that no
// single call can go.
#include <algorithm>
#include <bit>
#include <map>

#include "allocator/align.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kShort = 8;
constexpr std::size_t kLongestTail = 8;
constexpr std::size_t kCommonSizes = 2;
constexpr std::uint64_t kSmallestLimit = 256;

std::vector<std::uint64_t> common_sizes(const Sequence& calls) {
  std::map<std::uint64_t, std::size_t> counts;
  for (const Call& call : calls) {
    if (requests_memory(call) && call.size < kHugeSize) ++counts[call.size];
  }
  std::vector<std::uint64_t> sizes;
  sizes.reserve(counts.size());
  for (const auto& entry : counts) sizes.push_back(entry.first);
  std::ranges::stable_sort(sizes, std::greater(), [&](auto size) { return counts[size]; });
  sizes.resize(std::min(sizes.size(), kCommonSizes));
  return sizes;
}

// Loops of at most `length` calls that count up blocks, calls, holes or resizes.
std::vector<Sequence> loops_of(std::uint64_t size, Slot length) {
  std::vector<Sequence> loops(6);
  for (Slot slot = 0; slot < length; ++slot) {
    const Call allocation{Op::kMalloc, slot, size};
    loops[0].push_back(allocation);
    loops[1].push_back(slot % 2 == 0 ? allocation : Call{Op::kFree, slot - 1});
    loops[2].push_back(slot < length / 2 ? allocation : Call{Op::kFree, slot - length / 2});
    const Slot blocks = length / 3 * 2;
    loops[3].push_back(slot < blocks ? allocation : Call{Op::kFree, (slot - blocks) * 2});
    loops[4].push_back({Op::kRealloc, 0, size});
    loops[5].push_back({Op::kRealloc, 0, size + 16 * slot});
  }
  return loops;
}

}  // namespace

void Shrinker::shrink_long() {
  for (const auto pass : {&Shrinker::refuse_instead_of_filling, &Shrinker::lower_limit,
                          &Shrinker::merge_runs, &Shrinker::regroup}) {
    if (length() > kShort && !has_schedule(best_.calls)) (this->*pass)();
  }
}

// A request that is refused, or is larger than any heap, finds the heap as full as filling does.
void Shrinker::refuse_instead_of_filling() {
  for (std::size_t tail = 1; tail <= kLongestTail && length() > kShort + tail; tail *= 2) {
    const Sequence last = part(length() - tail, length());
    for (std::size_t head = 0; head <= kShort / 2 && length() > kShort + tail; head += 2) {
      const Sequence first = part(0, head);
      for (std::uint64_t nth = 1; nth <= 2 && space_.ops.has(Op::kRefuse); ++nth) {
        Sequence calls = joined(joined(first, {{Op::kRefuse, 0, nth}}), last);
        if (try_calls(calls)) return;
        // More than the heap has yet, so that it has to grow.
        if (requests_memory(calls.back())) calls.back().size += 256 * kKiB;
        if (try_calls(calls)) return;
      }
    }
  }
}

// Under a lower limit the failure comes sooner, and the calls after it fall away.
void Shrinker::lower_limit() {
  const auto is_limit = [](const Call& call) { return call.op == Op::kLimit; };
  Sequence calls = best_.calls;
  const auto stated = std::ranges::find_if(calls, is_limit);
  const std::uint64_t limit =
      std::min(stated != calls.end() ? stated->size : space_.contract.heap_limit,
               space_.contract.heap_limit.value);
  std::erase_if(calls, is_limit);
  for (std::uint64_t lower = kSmallestLimit; lower < limit; lower *= 2) {
    // An odd length may be what it takes.
    const Sequence first{{Op::kLimit, 0, lower + limit % kSmallestLimit}};
    if (try_calls(joined(first, calls))) return;
    Sequence smaller = calls;
    for (Call& call : smaller) {
      if (requests_memory(call) && call.size < kHugeSize && call.size > 8)
        call.size = std::max<std::uint64_t>(8, call.size / (limit / lower));
    }
    if (try_calls(joined(first, smaller))) return;
  }
}

bool Shrinker::merge(std::size_t begin, std::size_t end) {
  for (const std::uint64_t overhead : {8U, 16U, 0U, 4U, 32U}) {
    for (const std::uint64_t granule : {16U, 8U}) {
      std::uint64_t bytes = 0;
      for (std::size_t index = begin; index < end; ++index)
        bytes += align_up(best_.calls[index].size + overhead, granule);
      const Call one{Op::kMalloc, best_.calls[begin].slot, bytes - overhead};
      if (try_replacing(begin, end - begin, {one})) return true;
    }
  }
  return false;
}

// A run of blocks is often there only for the room that it takes.
void Shrinker::merge_runs() {
  const auto is_plain = [](const Call& call) {
    return call.op == Op::kMalloc && call.size < kHugeSize;
  };
  for (std::size_t count = std::bit_floor(length()); count >= 4; count /= 2) {
    unsigned failures = 0;
    for (std::size_t begin = 0; begin + count <= length() && failures < 4;) {
      const Sequence run = part(begin, begin + count);
      const auto other = std::find_if_not(run.rbegin(), run.rend(), is_plain);
      if (other != run.rend()) {
        begin += static_cast<std::size_t>(run.rend() - other);
      } else if (!merge(begin, begin + count)) {
        ++failures;
        begin += count / 2;
      }
    }
  }
}

// A plain loop may reach the same count of blocks or calls as the long sequence does.
void Shrinker::regroup() {
  const Sequence setup(best_.calls.begin(), std::ranges::find_if_not(best_.calls, sets_heap_up));
  for (const std::uint64_t size : common_sizes(best_.calls)) {
    for (const std::size_t eighths : {4U, 7U}) {
      if (length() <= 4 * kShort) return;
      const Sequence last = part(length() - 2, length());
      for (const Sequence& loop : loops_of(size, static_cast<Slot>(length() * eighths / 8))) {
        if (try_calls(joined(joined(setup, loop), last))) break;
      }
    }
  }
}

}  // namespace heapwright
