// The heap as a row of blocks. The two ends count as used, so that no merge runs past them.
//
//   | list heads | padding | prologue | block | block | ... | epilogue |
#pragma once

#include "allocator/textbook/tags.hpp"
#include "heapwright/memlib.h"

namespace heapwright::textbook {

template <typename Block>
class Row {
 public:
  static constexpr std::size_t kPrologueSize = 2 * sizeof(typename Block::Tag);

  bool init(std::size_t lists) {
    const std::size_t size = align_up(lists * sizeof(void*) + 2 * kPrologueSize, Block::kAlignment);
    start_ = move_break(size);
    if (start_ == nullptr) return false;
    std::memset(start_, 0, size);
    first_ = epilogue_ = Block(start_ + size);
    prologue().mark_used(kPrologueSize);
    epilogue_.mark_epilogue();
    return true;
  }

  // A new free block at the end, in no list. Its header takes the place of the old epilogue.
  Block extend(std::size_t size) {
    if (size > Block::kLargestHeap - this->size() || move_break(size) == nullptr) return {};
    const Block block = epilogue_;
    block.mark_free(size);
    epilogue_ = block.next();
    epilogue_.mark_epilogue();
    return block;
  }

  std::byte* start() const { return start_; }
  std::byte* head_of_list(std::size_t index) const { return start_ + index * sizeof(void*); }
  Block prologue() const { return Block(first_.payload() - kPrologueSize); }
  Block first() const { return first_; }
  Block epilogue() const { return epilogue_; }
  std::size_t size() const { return address_of(epilogue_.payload()) - address_of(start_); }
  std::size_t offset_of(Block block) const {
    return address_of(block.payload()) - address_of(first_.payload());
  }

 private:
  static std::byte* move_break(std::size_t size) {
    void* old_break = mem_sbrk(static_cast<intptr_t>(size));
    return old_break == reinterpret_cast<void*>(-1) ? nullptr : static_cast<std::byte*>(old_break);
  }

  std::byte* start_ = nullptr;
  Block first_;
  Block epilogue_;
};

}  // namespace heapwright::textbook
