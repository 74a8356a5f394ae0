// No list at all: a search steps from tag to tag, over the used blocks too.
#pragma once

#include "allocator/textbook/fit.hpp"
#include "allocator/textbook/row.hpp"

namespace heapwright::textbook {

template <typename Block>
class ImplicitList {
 public:
  static std::size_t count(const Options& /*options*/) { return 0; }

  ImplicitList() = default;
  ImplicitList(const Row<Block>& row, const Options& options)
      : row_(&row), fit_(options.fit), rover_(row.first()) {}

  void insert(Block /*block*/) {}
  void remove(Block /*block*/) {}

  // The rover must not be left in the middle of a block.
  void on_merged(Block block) {
    if (block.payload() < rover_.payload() && rover_.payload() < block.next().payload())
      rover_ = block;
  }

  Block find(std::size_t size) {
    const auto step = [](Block block) { return block.next(); };
    Block found = find_fit(rover_, row_->epilogue(), step, size, fit_);
    if (!found) found = find_fit(row_->first(), rover_, step, size, fit_);
    if (found && fit_ == Fit::kNext) rover_ = found;
    return found;
  }

  Block rover() const { return rover_; }

 private:
  const Row<Block>* row_ = nullptr;
  Fit fit_ = Fit::kFirst;
  Block rover_;  // where a search starts; only next fit moves it
};

}  // namespace heapwright::textbook
