// Memory for the wrapper's tables. It cannot come from the heap that they describe.
#pragma once

#include <atomic>

#include "allocator/address_space.hpp"

namespace heapwright::mm::debug {

// All zeros, or null. The tables are sparse, so a huge page would be mostly waste.
template <typename Object>
Object* map_zeros(std::size_t count = 1) {
  const ErrnoKept errno_kept;
  std::byte* memory = map_pages(count * sizeof(Object), PROT_READ | PROT_WRITE);
  if (memory != nullptr) madvise(memory, count * sizeof(Object), MADV_NOHUGEPAGE);
  return reinterpret_cast<Object*>(memory);
}

template <typename Object>
void unmap(Object* objects, std::size_t count = 1) {
  const ErrnoKept errno_kept;
  if (objects != nullptr) munmap(objects, count * sizeof(Object));
}

// Puts a node at the head of a list that other threads may be walking, and that never loses one.
template <typename Node>
void push(std::atomic<Node*>& head, Node& node) {
  node.next = head.load();
  while (!head.compare_exchange_weak(node.next, &node)) continue;
}

}  // namespace heapwright::mm::debug
