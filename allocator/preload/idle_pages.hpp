// Which parts of an arena's heap are free but still resident, and since when. The heap is cut into
// chunks for this, with a byte for each. A chunk is idle if it lies wholly inside a free block,
// clear of its tags and links. To purge one is to give its pages back, after which it reads as
// zero.
#pragma once

#include <span>

#include "allocator/block.hpp"
#include "allocator/preload/clock.hpp"
#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload {

class IdlePages {
 public:
  // A smaller hole is not worth a system call. A chunk is never less than a page.
  static constexpr std::size_t kSmallestChunk = std::size_t{16} << 10;
  // Chunks know their age to this, and are looked over this often.
  static constexpr Milliseconds kEpoch = 64;

  // What the heap writes beside a used block: a footer before it, a header and two links after it.
  static constexpr std::size_t kTagsBefore = mm::kTagSize;
  static constexpr std::size_t kTagsAfter = 3 * mm::kTagSize;

  // From kIdle on, a state is the epoch in which the chunk became idle.
  enum State : std::uint8_t { kZero, kPurgedEarly, kUsed, kIdle };

  IdlePages(std::byte* heap_start, std::uint8_t* states);

  // `block` has just been cut out of free memory, or has grown into it.
  void note_used(mm::Block block);
  // The `size` bytes of `freed` have become part of `free_block`.
  void note_freed(mm::Block freed, std::size_t size, mm::Block free_block);
  // The longest part of a block that is known to be zero. It is asked before note_used.
  std::span<std::byte> zeros_in(mm::Block block) const;

  // Any thread may ask.
  std::size_t bytes() const { return idle_chunks_.get() << chunk_bits_; }

  void purge_excess(std::size_t used_bytes);
  // Returns the bytes purged.
  std::size_t purge_unearned(std::size_t most_bytes);
  void purge_aged(Milliseconds now);
  // Whatever their age, and with no regret if they are needed again.
  void purge(std::size_t most_bytes);

  // For mm_check. No chunk beyond these has ever been used.
  std::span<const std::uint8_t> states() const { return {states_, chunks_}; }
  std::size_t chunk_size() const { return std::size_t{1} << chunk_bits_; }

 private:
  static constexpr unsigned kEpochs = 256 - kIdle;
  static std::uint8_t state_at(Milliseconds time) {
    return static_cast<std::uint8_t>(kIdle + time / kEpoch % kEpochs);
  }

  std::size_t chunk_at(const std::byte* byte) const {
    return (address_of(byte) - address_of(heap_start_)) >> chunk_bits_;
  }
  std::byte* start_of(std::size_t chunk) const { return heap_start_ + (chunk << chunk_bits_); }
  void add_idle(std::size_t chunks);
  template <typename IsDue>
  std::size_t sweep(std::size_t most_bytes, std::size_t most_looked_at, State after, IsDue is_due);

  std::byte* heap_start_;
  std::uint8_t* states_;
  unsigned chunk_bits_;
  std::size_t chunks_ = 1;  // up to the last that was ever used
  Relaxed<std::size_t> idle_chunks_;
  std::size_t next_swept_ = 0;
  std::size_t earned_bytes_ = 0;
  Milliseconds last_aged_ = 0;
};

}  // namespace heapwright::preload
