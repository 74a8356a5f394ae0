// Simple segregated storage: a singly linked list of equal blocks for each power of two. Nothing is
// split or merged, so both calls take constant time, and memory never changes its class.
#pragma once

#include <bit>
#include <cstdint>

#include "allocator/textbook/options.hpp"
#include "allocator/textbook/row.hpp"

namespace heapwright::textbook {

class SimpleSegregatedHeap {
 public:
  using Block = TaggedBlock<std::uint32_t, 8, 16, Footers::kNever>;
  static constexpr std::size_t kClasses = 30;

  static std::size_t class_of(std::size_t size) {
    return static_cast<std::size_t>(std::bit_width((size - 1) / Block::kMinimumSize));
  }

  bool init(const Options& options) {
    chunk_ = options.chunk;
    return row_.init(kClasses);
  }

  Block allocate(std::size_t size) {
    std::byte* head = row_.head_of_list(class_of(size));
    if (!load<Block>(head) && !cut_chunk(std::bit_ceil(size))) return {};
    const auto block = load<Block>(head);
    store(head, load<Block>(block.payload()));
    block.mark_used(block.size());
    return block;
  }

  void release(Block block) {
    std::byte* head = row_.head_of_list(class_of(block.size()));
    block.mark_free(block.size());
    store(block.payload(), load<Block>(head));
    store(head, block);
  }

  const Row<Block>& row() const { return row_; }

 private:
  bool cut_chunk(std::size_t size) {
    Block block = row_.extend(align_up(std::max(chunk_, size), size));
    if (!block) return false;
    for (; block != row_.epilogue(); block = block.next()) {
      block.mark_free(size);
      release(block);
    }
    return true;
  }

  Row<Block> row_;
  std::size_t chunk_ = 0;
};

}  // namespace heapwright::textbook
