// An explicit list for each class of sizes: first the exact classes, then one for each doubling.
#pragma once

#include <bit>

#include "allocator/textbook/explicit_list.hpp"

namespace heapwright::textbook {

template <typename Block>
class SegregatedLists {
 public:
  static std::size_t count(const Options& options) {
    return options.exact_classes + options.doubling_classes;
  }

  SegregatedLists() = default;
  SegregatedLists(const Row<Block>& row, const Options& options) : row_(&row), options_(&options) {}

  std::size_t class_of(std::size_t size) const {
    const std::size_t first_inexact =
        Block::kMinimumSize + options_->exact_classes * Block::kAlignment;
    if (size < first_inexact) return (size - Block::kMinimumSize) / Block::kAlignment;
    const auto doublings =
        static_cast<std::size_t>(std::bit_width(size) - std::bit_width(first_inexact));
    return options_->exact_classes + std::min(doublings, options_->doubling_classes - 1);
  }

  void insert(Block block) const { list(class_of(block.size())).insert(block); }
  void remove(Block block) const { list(class_of(block.size())).remove(block); }
  void on_merged(Block /*block*/) const {}

  Block find(std::size_t size) const {
    for (std::size_t size_class = class_of(size); size_class < count(*options_); ++size_class) {
      if (const Block found = list(size_class).find(size)) return found;
    }
    return {};
  }

 private:
  ExplicitList<Block> list(std::size_t size_class) const { return {*row_, *options_, size_class}; }

  const Row<Block>* row_ = nullptr;
  const Options* options_ = nullptr;
};

}  // namespace heapwright::textbook
