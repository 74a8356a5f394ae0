// Placement and coalescing, over any way of keeping track of the free blocks.
#pragma once

#include "allocator/textbook/options.hpp"
#include "allocator/textbook/row.hpp"

namespace heapwright::textbook {

template <typename TheBlock, template <typename> typename Lists>
class TaggedHeap {
 public:
  using Block = TheBlock;

  bool init(const Options& options) {
    options_ = &options;
    has_unmerged_blocks_ = false;
    if (!row_.init(Lists<Block>::count(options))) return false;
    free_blocks_ = Lists<Block>(row_, options);
    return static_cast<bool>(grow(chunk()));
  }

  Block allocate(std::size_t size) {
    Block block = free_blocks_.find(size);
    if (!block && coalesce_all()) block = free_blocks_.find(size);
    if (!block) block = grow(std::max(size - reusable_at_end(), chunk()));
    return block ? place(block, size) : Block();
  }

  void release(Block block) {
    block.mark_free(block.size());
    if (options_->defers_coalescing) {
      free_blocks_.insert(block);
      has_unmerged_blocks_ = true;
    } else {
      coalesce(block);
    }
  }

  // The rest of the public part is for realloc.hpp and the checker.

  // Returns the heap's last block, which is listed and has at least `size` bytes.
  Block grow(std::size_t size) {
    const Block block = row_.extend(std::max(size, Block::kMinimumSize));
    return block ? coalesce(block) : Block();
  }

  // Uses the front of `room` bytes that are in no list, and frees the rest if it can be a block.
  void use_front(Block block, std::size_t room, std::size_t size) {
    block.mark_used(room);
    free_blocks_.on_merged(block);
    if (room - size < Block::kMinimumSize) return;
    block.mark_used(size);
    block.next().mark_used(room - size);
    release(block.next());
  }

  const Options& options() const { return *options_; }
  const Row<Block>& row() const { return row_; }
  Lists<Block>& free_blocks() { return free_blocks_; }
  const Lists<Block>& free_blocks() const { return free_blocks_; }

 private:
  std::size_t chunk() const { return align_up(options_->chunk, Block::kAlignment); }

  // The book's growth ignores a free block at the end. The rest that this leaves would draw small
  // blocks behind a large one, which then could never grow in place.
  std::size_t reusable_at_end() const {
    const Block epilogue = row_.epilogue();
    return (options_->in_place & kAtEnd) == 0 || epilogue.previous_used()
               ? 0
               : epilogue.previous().size();
  }

  // Cutting large blocks from the back keeps them apart from small ones, so their holes can merge.
  Block place(Block block, std::size_t size) {
    free_blocks_.remove(block);
    const std::size_t rest = block.size() - size;
    if (rest < Block::kMinimumSize) {
      block.mark_used(block.size());
      return block;
    }
    if (options_->cut_from_back != 0 && size >= options_->cut_from_back) {
      block.mark_free(rest);
      block.next().mark_used(size);
      free_blocks_.insert(block);
      return block.next();
    }
    block.mark_used(size);
    block.next().mark_free(rest);
    free_blocks_.insert(block.next());
    return block;
  }

  // The two tests make the four cases: no free neighbour, the next, the previous, both.
  Block coalesce(Block block) {
    std::size_t size = block.size();
    if (const Block next = block.next(); !next.used()) {
      free_blocks_.remove(next);
      size += next.size();
    }
    if (!block.previous_used()) {
      block = block.previous();
      free_blocks_.remove(block);
      size += block.size();
    }
    block.mark_free(size);
    free_blocks_.on_merged(block);
    free_blocks_.insert(block);
    return block;
  }

  bool coalesce_all() {
    if (!has_unmerged_blocks_) return false;
    has_unmerged_blocks_ = false;
    for (Block block = row_.first(); block != row_.epilogue(); block = block.next()) {
      while (!block.used() && !block.next().used()) {
        free_blocks_.remove(block);
        coalesce(block);
      }
    }
    return true;
  }

  const Options* options_ = nullptr;
  Row<Block> row_;
  Lists<Block> free_blocks_;
  bool has_unmerged_blocks_ = false;
};

}  // namespace heapwright::textbook
