// What a thread has freed of another arena's. It goes home in batches. If the thread used it again
// itself, it would share cache lines with the arena's threads for good.
#pragma once

#include "allocator/preload/arena.hpp"
#include "allocator/preload/tally.hpp"

namespace heapwright::preload {

class Outbox {
 public:
  // A batch goes at this size at the latest, while its blocks are still in the processor's cache.
  static constexpr std::size_t kBytesPerBatch = std::size_t{64} << 10;

  // It takes nothing.
  constexpr Outbox() = default;
  // With its share of what a thread may hold back for all arenas. Its batch is shorter by
  // `head_start` blocks.
  static Outbox empty(std::uint32_t head_start = 0);

  // True if it is to be delivered now.
  [[nodiscard, gnu::always_inline]] bool add(mm::ChainKey key, void* payload,
                                             std::size_t granules) {
    auto* const block = static_cast<std::byte*>(payload);
    key.seal(block, chain_);
    chain_ = block;
    return tally_.add(granules);
  }
  void deliver(Arena& home);

  std::size_t bytes() const { return tally_.granules() * kGranule; }
  // For mm_check.
  const std::byte* chain() const { return chain_; }

 private:
  std::byte* chain_ = nullptr;
  Tally tally_;
};

}  // namespace heapwright::preload
