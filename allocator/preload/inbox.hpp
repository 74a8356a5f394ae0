// Blocks of an arena that other threads have freed, in a sealed chain for each cache class. Any
// thread adds to a chain with one compare-and-swap, and a cache that has run out takes a whole
// chain with one exchange. So a block goes from its consumer back to its producer with no lock, and
// is neither merged nor cut again.
//
// Nobody takes a part of a chain, so a head that changes and changes back does no harm. A chain is
// sound after each store, so a fork may come at any point.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "allocator/chain.hpp"
#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/relaxed.hpp"
#include "allocator/run_heap.hpp"

namespace heapwright::preload {

// A sealed chain whose last link is yet to be written.
struct Batch {
  std::byte* first;
  std::byte* last;
  std::size_t count;
};

class Inbox {
 public:
  // A chain takes no batch once it holds this much. That bounds what waits for a thread that
  // sleeps, and what a cache gets at once.
  static constexpr std::size_t kFullGranules = (std::size_t{128} << 10) / kGranule;

  Inbox(std::byte* heap_start, mm::ChainKey key) : heap_start_(heap_start), key_(key) {}

  // False if the chain is full.
  bool add(std::size_t cache_class, Batch batch) {
    std::atomic<Head>& head = heads_[cache_class];
    Head seen = head.load(std::memory_order_relaxed);
    for (;;) {
      const mm::Slots waiting = chain_at(seen);
      if (waiting.count * kGranulesIn[cache_class] >= kFullGranules) return false;
      key_.seal(batch.last, waiting.first);
      const Head longer = head_of({batch.first, waiting.count + batch.count});
      if (head.compare_exchange_weak(seen, longer, std::memory_order_release)) return true;
    }
  }

  // An empty chain is only read, so that its cache line stays shared.
  mm::Slots take(std::size_t cache_class) {
    if (peek(cache_class).count == 0) return {};
    return chain_at(heads_[cache_class].exchange(0, std::memory_order_acquire));
  }

  // Its blocks may only be read while no other thread is in a call.
  mm::Slots peek(std::size_t cache_class) const {
    return chain_at(heads_[cache_class].load(std::memory_order_relaxed));
  }

  std::size_t bytes() const {
    std::size_t granules = 0;
    for (std::size_t cache_class = 1; cache_class < kCacheClasses; ++cache_class)
      granules += peek(cache_class).count * kGranulesIn[cache_class];
    return granules * kGranule;
  }

 private:
  // A chain's length in the upper half, and its first block's granule in the lower. 0 if it is
  // empty.
  using Head = std::uint64_t;
  static constexpr unsigned kHalf = 32;

  Head head_of(mm::Slots chain) const {
    return chain.count << kHalf | (address_of(chain.first) - address_of(heap_start_)) / kGranule;
  }
  mm::Slots chain_at(Head head) const {
    if (head == 0) return {};
    return {heap_start_ + static_cast<std::uint32_t>(head) * kGranule, head >> kHalf};
  }

  std::byte* const heap_start_;
  const mm::ChainKey key_;
  alignas(kCacheLine) std::array<std::atomic<Head>, kCacheClasses> heads_{};
};

}  // namespace heapwright::preload
