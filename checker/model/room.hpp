#pragma once

#include <cstdint>
#include <vector>

#include "checker/model/heap_view.hpp"
#include "checker/model/shadow_model.hpp"

namespace heapwright {

// Decides when a heap certainly had room for a request, so that NULL is a fault. The allocator may
// round to powers of two, never coalesce, and skip blocks that only just fit, so each rule leaves
// a wide margin.
class Room {
 public:
  Room(const HeapView& heap, const ShadowModel& model) : heap_(heap), model_(model) {}

  // `blocks` are those of a fixed pool.
  void on_init(Blocks blocks);
  void on_reset();
  void on_mark() { taken_at_marks_.push_back(ever_taken_); }
  void on_rewind();
  void on_allocated(const Call& call);
  void on_freed(const LiveBlock& block);
  void on_pool_resized() { just_freed_ = 0; }

  // Since the last init or reset, and not counting what a rewind has ended.
  bool has_taken_any() const { return ever_taken_ != 0; }

  // `refusal` is the growth that was refused during the call, or 0.
  bool was_certain_for(const Call& call, std::uint64_t refusal) const;
  // Whether that rests on a search getting as far as the block that was freed last.
  bool counts_on_last_free(const Call& call) const;

 private:
  bool has_a_fixed_block() const;
  std::uint64_t alignment_of(const Call& call) const;
  bool may_be_kept_in_a_slab(const Call& call) const;

  const HeapView& heap_;
  const ShadowModel& model_;
  std::uint64_t ever_taken_ = 0;  // as if no block were ever reused
  std::uint64_t live_blocks_ = 0;
  std::uint64_t just_freed_ = 0;  // the largest block freed since the last allocation
  std::uint64_t most_live_blocks_ = 0;
  std::uint64_t largest_first_block_ = 0;  // that was granted with nothing taken
  std::uint64_t block_count_ = 0;
  std::uint64_t widest_alignment_ = 1;  // that a block has been granted with
  std::vector<std::uint64_t> taken_at_marks_;
};

}  // namespace heapwright
