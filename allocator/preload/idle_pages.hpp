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

  IdlePages(std::byte* first_page, std::uint8_t* states);

  // `block` has just been cut out of free memory, or has grown into it.
  void note_used(mm::Block block);
  // The `size` bytes of `freed` have become part of `free_block`.
  void note_freed(mm::Block freed, std::size_t size, mm::Block free_block);
  // `gap` has just been cut out of free memory, and `inside` of it unmapped.
  void note_gap(mm::Block gap, std::span<std::byte> inside);
  // The longest part of a block that is known to be zero. It is asked before note_used.
  std::span<std::byte> zeros_in(mm::Block block) const;

  // Any thread may ask.
  std::size_t bytes() const { return idle_chunks_.get() << chunk_bits_; }
  std::span<std::byte> chunks_between(const std::byte* begin, const std::byte* end) const {
    return {start_of(chunk_at(begin - 1) + 1), start_of(chunk_at(end))};
  }
  // `range` is of whole chunks.
  std::size_t bytes_in(std::span<std::byte> range) const;

  // These return the bytes purged.
  std::size_t purge_excess(std::size_t used_bytes);
  std::size_t purge_unearned(std::size_t most_bytes);
  // `epochs` have passed since the last such call.
  std::size_t purge_aged(std::size_t epochs);
  // Whatever their age, and with no regret if they are needed again.
  std::size_t purge(std::size_t most_bytes);

  // For mm_check. No chunk beyond these has ever been used.
  std::span<const std::uint8_t> states() const { return {states_, chunks_}; }
  std::size_t chunk_size() const { return std::size_t{1} << chunk_bits_; }
  std::size_t chunk_at(const std::byte* byte) const {
    return (address_of(byte) - address_of(first_page_)) >> chunk_bits_;
  }
  std::byte* start_of(std::size_t chunk) const { return first_page_ + (chunk << chunk_bits_); }

 private:
  static constexpr unsigned kEpochs = 256 - kIdle;
  std::uint8_t state_now() const { return static_cast<std::uint8_t>(kIdle + epoch_); }

  std::span<std::uint8_t> states_of(std::span<std::byte> range) const {
    return {states_ + chunk_at(range.data()), range.size() >> chunk_bits_};
  }
  void mark_used(const std::byte* begin, const std::byte* end);
  void add_idle(std::size_t chunks);
  template <typename IsDue>
  std::size_t sweep(std::size_t most_bytes, std::size_t most_looked_at, State after, IsDue is_due);

  std::byte* first_page_;
  std::uint8_t* states_;
  unsigned chunk_bits_;
  std::size_t chunks_ = 1;  // up to the last that was ever used
  Relaxed<std::size_t> idle_chunks_;
  std::size_t next_swept_ = 0;
  std::size_t earned_bytes_ = 0;
  std::size_t epoch_ = 0;  // below kEpochs
};

}  // namespace heapwright::preload
