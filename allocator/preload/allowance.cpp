#include "allocator/preload/allowance.hpp"

#include <algorithm>

#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload::allowance {
namespace {

// Up to this many threads may well all be busy.
constexpr std::size_t kCrowd = 64;
// A few runs, which is little beside a thread's stack.
constexpr std::size_t kMostFirstBytes = std::size_t{128} << 10;
// The longest run. With less, a cache would give back most of each refill.
constexpr std::size_t kLeastFirstBytes = std::size_t{16} << 10;
// New threads share one cache's first bytes. A thread's share doubles each time that it has handled
// this many blocks, which takes about as long as starting a thread, until it limits nothing.
constexpr std::size_t kBlocksPerDoubling = 2048;
constexpr std::size_t kMostDoublings = 32;
// Enough for a full batch of small blocks to each of a crowd of arenas.
constexpr std::size_t kMostOutgoingBytes = std::size_t{4} << 20;

// Each review reads the first, and few write it.
alignas(kCacheLine) constinit Relaxed<std::size_t> threads;
alignas(kCacheLine) constinit Relaxed<std::size_t> all_earned;

std::size_t shrunk_by_crowd(std::size_t bytes) {
  const std::size_t count = threads.get();
  return count <= kCrowd ? bytes : bytes * kCrowd / count;
}

}  // namespace

std::size_t first_bytes() { return std::max(shrunk_by_crowd(kMostFirstBytes), kLeastFirstBytes); }
std::size_t outgoing_bytes() { return shrunk_by_crowd(kMostOutgoingBytes); }

std::size_t most_bytes_after(std::size_t blocks) {
  const std::size_t doublings = std::min(blocks / kBlocksPerDoubling, kMostDoublings);
  return (kMostFirstBytes << doublings) / std::max<std::size_t>(threads.get(), 1);
}

std::size_t exchange_earned(std::size_t earned, std::size_t wanted) {
  const std::size_t most = align_down(shrunk_by_crowd(kMostEarnedBytes), kGranule);
  std::size_t all = all_earned.get();
  std::size_t granted = 0;
  do {
    granted = std::min(wanted, most - std::min(most, all - earned));
  } while (granted != earned && !all_earned.replace(all, all - earned + granted));
  return granted;
}

void add_thread() { threads.add(1); }
void remove_thread() { threads.subtract(1); }

void after_fork_in_child(bool has_cache, std::size_t earned) {
  threads.set(has_cache ? 1 : 0);
  all_earned.set(earned);
}

}  // namespace heapwright::preload::allowance
