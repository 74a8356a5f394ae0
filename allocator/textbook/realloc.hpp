// The ways to change a block's size.
#pragma once

#include "allocator/textbook/tagged_heap.hpp"

namespace heapwright::textbook {

// A design that neither splits nor merges at will can only keep a block that is large enough.
template <typename Heap, typename Block>
Block resize_in_place(Heap& /*heap*/, Block block, std::size_t size) {
  return size <= block.size() && size > block.size() / 2 ? block : Block();
}

template <typename Block, template <typename> typename Lists>
Block resize_in_place(TaggedHeap<Block, Lists>& heap, Block block, std::size_t size) {
  const auto may = [&](InPlace way) { return (heap.options().in_place & way) != 0; };
  const std::size_t old_size = block.size();
  if (size <= old_size) {
    if (may(kShrink)) heap.use_front(block, old_size, size);
    return heap.options().in_place != 0 ? block : Block();
  }

  const Block next = block.next();
  const std::size_t after = next.used() ? 0 : next.size();
  const std::size_t before = block.previous_used() ? 0 : block.previous().size();
  const bool ends_heap = (next.used() ? next : next.next()) == heap.row().epilogue();
  const auto absorb = [&](bool takes_previous, bool takes_next) {
    const std::size_t room =
        (takes_previous ? before : 0) + old_size + (takes_next ? next.size() : 0);
    const Block start = takes_previous ? block.previous() : block;
    if (takes_next) heap.free_blocks().remove(next);
    if (takes_previous) {
      heap.free_blocks().remove(start);
      std::memmove(start.payload(), block.payload(), block.usable_size());
    }
    heap.use_front(start, room, size);
    return start;
  };

  if (size <= old_size + after) return may(kIntoNext) ? absorb(false, true) : Block();
  if (may(kIntoPrevious) && size <= before + old_size) return absorb(true, false);
  if (may(kIntoBoth) && after != 0 && size <= before + old_size + after) return absorb(true, true);
  // By the shortfall only: small blocks would settle in a chunk's rest, and pin this one.
  if (may(kAtEnd) && ends_heap && heap.grow(size - old_size - after)) return absorb(false, true);
  return {};
}

// If this fails, the old block is still live.
template <typename Heap, typename Block>
Block resize(Heap& heap, Block block, std::size_t size) {
  if (const Block resized = resize_in_place(heap, block, size)) return resized;
  const Block moved = heap.allocate(size);
  if (!moved) return {};
  std::memcpy(moved.payload(), block.payload(), std::min(block.usable_size(), moved.usable_size()));
  heap.release(block);
  return moved;
}

}  // namespace heapwright::textbook
