#include "checker/model/room.hpp"

#include <algorithm>

#include "checker/contract/level.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kBlockOverhead = 128;
constexpr std::uint64_t kLeastUsefulPool = kKiB;
constexpr std::uint64_t kSmallestRequest = 8;
// What a growing heap may ask for on top of a request.
constexpr std::uint64_t kGrowthChunk = 64 * kMiB;
// Whether a heap with no limit can have more than this depends on the machine.
constexpr std::uint64_t kLargestSureRequest = 128 * kMiB;
// C lets a malloc refuse an alignment that it does not support. All support that of any page.
constexpr std::uint64_t kLargestSureAlignment = 64 * kKiB;

std::uint64_t generous_size(const Call& call, std::uint64_t alignment) {
  return 2 * (std::min(requested_bytes(call), kHugeSize) + std::min(alignment, kHugeSize) +
              kBlockOverhead);
}

// A block that was aligned or resized may lie in a far larger slot.
bool size_tells_class(const LiveBlock& block) {
  return role_of(block.origin) == Role::kAllocates && requested_alignment(block.origin) <= 1;
}

}  // namespace

void Room::on_init(Blocks blocks) {
  on_reset();
  most_live_blocks_ = largest_first_block_ = 0;
  widest_alignment_ = 1;
  block_count_ = blocks.count;
}

void Room::on_reset() {
  ever_taken_ = just_freed_ = live_blocks_ = 0;
  taken_at_marks_.clear();
}

void Room::on_rewind() {
  ever_taken_ = taken_at_marks_.back();
  taken_at_marks_.pop_back();
  just_freed_ = 0;
}

// A resize may have to keep the alignment of its block, which can be any that has been asked for.
std::uint64_t Room::alignment_of(const Call& call) const {
  return role_of(call) == Role::kResizes && heap_.contract().shape.realloc_keeps_alignment
             ? widest_alignment_
             : requested_alignment(call);
}

void Room::on_allocated(const Call& call) {
  if (ever_taken_ == 0 && call.op == Op::kMalloc && call.size < kHugeSize)
    largest_first_block_ = std::max(largest_first_block_, call.size);
  ever_taken_ += heap_.contract().cost_of(generous_size(call, alignment_of(call)));
  widest_alignment_ = std::max(widest_alignment_, requested_alignment(call));
  if (role_of(call) == Role::kAllocates)
    most_live_blocks_ = std::max(most_live_blocks_, ++live_blocks_);
  just_freed_ = 0;
}

void Room::on_freed(const LiveBlock& block) {
  if (size_tells_class(block) && heap_.contract().shape.frees_freely())
    just_freed_ = std::max(just_freed_, block.size);
  --live_blocks_;
}

// A slab serves one size class for as long as any of its slots is live. A block that is being
// resized is live too, though the model lacks it.
bool Room::may_be_kept_in_a_slab(const Call& call) const {
  return role_of(call) == Role::kResizes ||
         std::ranges::any_of(model_.blocks(), [&](const auto& entry) {
           const LiveBlock& block = entry.second;
           return !size_tells_class(block) ||
                  (2 * (block.size + kBlockOverhead) > just_freed_ && block.size < 2 * just_freed_);
         });
}

// A pool may keep some of the blocks that it was told of for itself.
bool Room::has_a_fixed_block() const {
  const Contract& contract = heap_.contract();
  const bool knows_count = contract.shape.takes_block_count && !contract.has_pool();
  return contract.shape.frees_freely() &&
         (live_blocks_ < most_live_blocks_ || (knows_count && live_blocks_ < block_count_ / 2));
}

bool Room::counts_on_last_free(const Call& call) const {
  Room forgetful = *this;
  forgetful.just_freed_ = 0;
  return just_freed_ != 0 && !forgetful.was_certain_for(call, 0);
}

bool Room::was_certain_for(const Call& call, std::uint64_t refusal) const {
  const Contract& contract = heap_.contract();
  if (edge_of(call, contract.size_max()) != Edge::kNone ||
      requested_bytes(call) + (alignment_of(call) - 1) > contract.max_request ||
      live_blocks_ >= contract.max_blocks) {
    return false;
  }
  // An arena that is empty again has the room that it had before.
  if (ever_taken_ == 0 && refusal == 0 && call.op == Op::kMalloc &&
      call.size <= largest_first_block_)
    return true;
  if (contract.shape.has_fixed_blocks()) {
    if (refusal == 0 && has_a_fixed_block()) return true;
    // How many blocks it finds for itself is its own affair.
    if (!contract.has_pool()) return refusal == 0 && most_live_blocks_ == 0 && block_count_ > 1;
  }
  const std::uint64_t needed = contract.cost_of(generous_size(call, alignment_of(call)));
  const bool is_own_data = contract.is_unlimited && contract.is_bounded;
  const std::uint64_t heap_size = is_own_data ? contract.heap_limit.value : heap_.size();
  if (contract.is_unlimited && !is_own_data) {
    return refusal == 0 && heap_.limit() == UINT64_MAX && needed <= kLargestSureRequest &&
           requested_alignment(call) <= kLargestSureAlignment &&
           heap_.machine_has(needed + kGrowthChunk);
  }
  if (contract.has_fixed_size()) {
    // One that has only reserved its heap grows within it. Like any that grows, it may be refused
    // pages, and may keep a freed block for its size.
    const bool commits_later = contract.ops.has(Op::kRefuse);
    if (refusal != 0 && commits_later) return false;
    // The longest pool that an allocator takes has room for one smallest block, or it is useless.
    if (ever_taken_ == 0 && heap_.limit() == contract.heap_limit && refusal == 0 &&
        heap_size >= kLeastUsefulPool && call.op == Op::kMalloc && call.size <= kSmallestRequest)
      return true;
    return (needed <= just_freed_ && !commits_later && !may_be_kept_in_a_slab(call)) ||
           2 * (ever_taken_ + needed) + contract.pool_overhead() <= heap_size;
  }
  // A refusal excuses NULL, unless what was asked for has nothing to do with the request. The first
  // piece may be all the addresses that the heap will ever need.
  const std::uint64_t most_asked =
      heap_size == 0 ? contract.heap_limit.value : 4 * (heap_size + needed) + kGrowthChunk;
  if (refusal != 0 && refusal <= most_asked) return false;
  return 2 * (heap_size + needed) <= heap_.limit();
}

}  // namespace heapwright
