// The binary buddy system. A block of size 2^k starts at a multiple of 2^k, so one bit of its
// offset tells it from its buddy, the only block that it may merge with.
#pragma once

#include <cstdint>

#include "allocator/textbook/segregated_lists.hpp"

namespace heapwright::textbook {

class BuddyHeap {
 public:
  using Block = TaggedBlock<std::uint64_t, 16, 32, Footers::kNever>;

  bool init(const Options& options) {
    chunk_ = std::bit_ceil(options.chunk);
    if (!row_.init(SegregatedLists<Block>::count(options))) return false;
    free_blocks_ = {row_, options};
    return true;
  }

  Block allocate(std::size_t size) {
    size = std::bit_ceil(size);
    Block block = free_blocks_.find(size);
    if (!block && grow(std::max(size, chunk_))) block = free_blocks_.find(size);
    if (!block) return {};
    free_blocks_.remove(block);
    for (std::size_t half = block.size() / 2; half >= size; half /= 2) {
      const Block upper(block.payload() + half);
      upper.mark_free(half);
      free_blocks_.insert(upper);
    }
    block.mark_used(size);
    return block;
  }

  void release(Block block) {
    block.mark_free(block.size());
    while (const Block buddy = free_buddy_of(block)) {
      free_blocks_.remove(buddy);
      block = Block(std::min(block.payload(), buddy.payload()));
      block.mark_free(2 * buddy.size());
    }
    free_blocks_.insert(block);
  }

  // None if the buddy is in use, is split, or lies past the heap's end.
  Block free_buddy_of(Block block) const {
    const std::size_t offset = row_.offset_of(block) ^ block.size();
    if (offset >= row_.offset_of(row_.epilogue())) return {};
    const Block buddy(row_.first().payload() + offset);
    return !buddy.used() && buddy.size() == block.size() ? buddy : Block();
  }

  const Row<Block>& row() const { return row_; }
  const SegregatedLists<Block>& free_blocks() const { return free_blocks_; }

 private:
  // Smaller blocks fill the gap up to where one of this size may start.
  bool grow(std::size_t size) {
    const std::size_t end = row_.offset_of(row_.epilogue());
    Block piece = row_.extend(padding_to(end, size) + size);
    if (!piece) return false;
    while (piece != row_.epilogue()) {
      const std::size_t offset = row_.offset_of(piece) | size;
      piece.mark_used(offset & (0 - offset));
      const Block following = piece.next();
      if (following != row_.epilogue()) following.mark_used(size);
      release(piece);
      piece = following;
    }
    return true;
  }

  Row<Block> row_;
  SegregatedLists<Block> free_blocks_;
  std::size_t chunk_ = 0;
};

}  // namespace heapwright::textbook
