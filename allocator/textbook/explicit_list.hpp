// A doubly linked list through the payloads of free blocks, with its head in the heap.
//
//   | header | next | previous | ... | footer |
#pragma once

#include "allocator/textbook/fit.hpp"
#include "allocator/textbook/row.hpp"

namespace heapwright::textbook {

template <typename Block>
class ExplicitList {
 public:
  static std::size_t count(const Options& /*options*/) { return 1; }

  ExplicitList() = default;
  ExplicitList(const Row<Block>& row, const Options& options, std::size_t index = 0)
      : head_(row.head_of_list(index)), options_(&options) {}

  static std::byte* next_link(Block block) { return block.payload(); }
  static std::byte* previous_link(Block block) { return block.payload() + sizeof(Block); }
  static Block next(Block block) { return load<Block>(next_link(block)); }
  static Block previous(Block block) { return load<Block>(previous_link(block)); }
  Block first() const { return load<Block>(head_); }

  void insert(Block block) const {
    Block before;
    Block after = first();
    while (options_->sorts_by_size && after && after.size() < block.size()) {
      before = after;
      after = next(after);
    }
    join(before, block);
    join(block, after);
  }

  void remove(Block block) const { join(previous(block), next(block)); }
  void on_merged(Block /*block*/) const {}
  Block find(std::size_t size) const {
    return find_fit(first(), Block(), next, size, options_->fit);
  }

 private:
  void join(Block before, Block after) const {
    store(before ? next_link(before) : head_, after);
    if (after) store(previous_link(after), before);
  }

  std::byte* head_ = nullptr;
  const Options* options_ = nullptr;
};

}  // namespace heapwright::textbook
