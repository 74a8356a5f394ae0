// Follows the gaps between the live blocks, to say why the heap grows and where its bytes are.
#pragma once

#include "bench/profile/block_sizes.hpp"
#include "bench/profile/messages.hpp"

namespace heapwright {

class SpaceCensus {
 public:
  SpaceCensus(Executor& executor, const HeapReader& reader, const BlockSizes& sizes)
      : executor_(executor), reader_(reader), sizes_(sizes) {}

  // The bytes that a live block takes up, with its tags.
  Range footprint_of(const LiveBlock& block) const;
  // Whether that block could take this size without a move, if need be by growing the heap.
  bool can_stay(Range block, std::uint64_t request) const;

  void note_init() { take_in_growth(0, GrowthReason::kInit); }
  // The line has given up `old_block` and made `block`. It may have done neither.
  void note_line(std::size_t call, Range old_block, const LiveBlock* block);

  // At the end of the trace.
  std::vector<Growth> growths() const;
  std::uint64_t heap_size() const { return size_; }
  PeakBytes count_bytes() const;

 private:
  std::uint64_t current_size() const;
  void take_in_growth(std::size_t call, GrowthReason reason);
  std::vector<Range> usable_gaps() const;
  std::uint64_t gap_at(std::uint64_t address) const;
  GrowthReason reason_for(Range old_block, const LiveBlock& block) const;
  GrowthReason missed_room_in(Range gap, std::uint64_t needed) const;
  void count_block(const LiveBlock& block, PeakBytes& bytes) const;

  Executor& executor_;
  const HeapReader& reader_;
  const BlockSizes& sizes_;
  RangeSet gaps_;
  RangeSet never_used_;
  std::vector<std::pair<Growth, Range>> growths_;  // with the addresses that each has added
  std::uint64_t size_ = 0;
  std::uint64_t end_ = 0;
  // What lies below the lowest block that there has been may be the allocator's own tables.
  std::uint64_t floor_ = UINT64_MAX;
};

}  // namespace heapwright
