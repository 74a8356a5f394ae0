#pragma once

#include "allocator/textbook/options.hpp"

namespace heapwright::textbook {

// Goes from `block` to `end` by `step`, for the first free block that is large enough, or the best.
template <typename Block, typename Step>
Block find_fit(Block block, Block end, Step step, std::size_t size, Fit fit) {
  Block best;
  for (; block != end; block = step(block)) {
    if (block.used() || block.size() < size) continue;
    if (fit != Fit::kBest || block.size() == size) return block;
    if (!best || block.size() < best.size()) best = block;
  }
  return best;
}

}  // namespace heapwright::textbook
