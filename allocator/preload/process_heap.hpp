// The allocator of a whole process: a heap for each thread, and mappings for huge blocks.
#pragma once

#include "allocator/heap.hpp"

namespace heapwright::preload {

[[gnu::tls_model("initial-exec")]] extern constinit thread_local mm::Heap thread_heap;

// The slow parts of the two that follow.
void* allocate_uncached(std::size_t request);
void release_block(void* payload);
void flush();

// All that return a block return null and set errno to ENOMEM if they fail.
inline void* allocate(std::size_t request) {
  void* block = thread_heap.try_allocate(request);
  return block != nullptr ? block : allocate_uncached(request);
}

// Any thread may free any block, and null.
inline void release(void* payload) {
  const std::size_t slot_class = thread_heap.slot_class_at(payload);
  if (slot_class == 0) [[unlikely]]
    return release_block(payload);
  if (thread_heap.cache(slot_class, payload)) [[unlikely]]
    flush();
}

void* allocate_zeroed(std::size_t request);
// `alignment` is a power of two.
void* allocate_aligned(std::size_t alignment, std::size_t request);
// `payload` is not null, and `request` not 0.
void* resize(void* payload, std::size_t request);
std::size_t usable_size(void* payload);

}  // namespace heapwright::preload
