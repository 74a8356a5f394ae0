// The heap behind the functions of mm.h, and its memory.
#pragma once

#include "allocator/heap.hpp"
#include "heapwright/memlib.h"

namespace heapwright::mm {

const Heap& default_heap();

inline std::byte* extend_memlib(void* /*context*/, std::size_t bytes) {
  void* old_break = mem_sbrk(static_cast<intptr_t>(bytes));
  return old_break == reinterpret_cast<void*>(-1) ? nullptr : static_cast<std::byte*>(old_break);
}

// After mem_deinit or mem_reset_brk, a heap's bytes may not even be read.
inline bool is_in_memlib(const Heap& heap) {
  const std::uintptr_t low = address_of(mem_heap_lo());
  return heap.ready() && address_of(heap.blocks().start()) >= low &&
         address_of(heap.blocks().end()) == low + mem_heapsize();
}

}  // namespace heapwright::mm
