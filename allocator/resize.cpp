// The part of Heap that changes the size of a block or a slot.
#include <cstring>

#include "allocator/bytes.hpp"
#include "allocator/heap.hpp"

namespace heapwright::mm {
namespace {

// A block that grows at the heap's end is likely to grow again, so it only leaves for a large hole.
bool has_room_below(Block block, std::size_t size) {
  return !block.previous_used() && block.previous_size() >= size / 4;
}

}  // namespace

void* Heap::resize(void* payload, std::size_t request) {
  std::size_t slot_class = slot_class_at(payload);
  std::size_t usable = slot_size_of(slot_class);
  const bool is_slot = slot_class != 0;
  if (!is_slot) {
    slot_class = request <= kMaxSlotSize ? cached_class_of(Block(payload)) : 0;
    if (slot_class == 0) return resize_block(Block(payload), request);
    usable = slot_size_of(slot_class) + kAlignment - kTagSize;
  }
  if (request <= usable && request + kAlignment > usable / 2) return payload;
  void* moved = frees_until_flush_ > 1 ? try_allocate(request) : nullptr;
  if (moved == nullptr) return move(payload, request);
  copy_small(moved, payload, std::min(usable, request));
  static_cast<void>(cache(slot_class, payload));
  return moved;
}

[[gnu::noinline]] void* Heap::resize_block(Block block, std::size_t request) {
  if (request > kMaxRequest) return out_of_memory();
  const std::size_t size = block_size_for(request);
  if (size == block.used_size()) return block.payload();
  if (!blocks_.is_last(block) || has_room_below(block, size))
    return resize_among_neighbours(block, request);
  return blocks_.resize_last(block, size) ? block.payload()
                                          : resize_among_neighbours(block, request);
}

[[gnu::noinline]] void* Heap::resize_among_neighbours(Block block, std::size_t request) {
  const std::size_t size = block_size_for(request);
  if (blocks_.resize_in_place(block, size)) return block.payload();
  if (const Block moved = blocks_.resize_downwards(block, size)) return moved.payload();
  return blocks_.is_last(block) && blocks_.resize_last(block, size)
             ? block.payload()
             : move(block.payload(), request);
}

[[gnu::noinline]] void* Heap::move(void* payload, std::size_t request) {
  const std::size_t usable = usable_size(payload);
  void* moved = allocate(request);
  if (moved == nullptr) return request <= usable ? payload : nullptr;
  std::memcpy(moved, payload, std::min(usable, request));
  release(payload);
  return moved;
}

}  // namespace heapwright::mm
