// The allocator of a whole process: a cache for each thread, arenas behind the caches, and mappings
// for huge blocks.
#pragma once

#include "allocator/out_of_memory.hpp"
#include "allocator/preload/this_thread.hpp"

namespace heapwright::preload {

// The slow paths of the two that follow.
void* allocate_uncached(std::size_t request);
void release_uncached(void* payload);

// All that return a block return null and set errno to ENOMEM if they fail.
[[gnu::always_inline]] inline void* allocate(std::size_t request) {
  void* block = thread_cache->try_allocate(request);
  return block != nullptr ? block : allocate_uncached(request);
}

// Any thread may free any block, and null.
[[gnu::always_inline]] inline void release(void* payload) {
  ThreadCache& cache = *thread_cache;
  if (!cache.try_release_slot(payload) && !cache.try_release_block(payload))
    release_uncached(payload);
}

void* allocate_zeroed(std::size_t request);
// `alignment` is a power of two.
void* allocate_aligned(std::size_t alignment, std::size_t request);
// `payload` is not null, and `request` not 0.
void* resize(void* payload, std::size_t request);
std::size_t usable_size(void* payload);

// Gives back every free page. True if there was any.
bool trim();

struct Usage {
  std::size_t arenas = 0;
  std::size_t heap_bytes = 0;
  std::size_t used_bytes = 0;  // what other threads have cached counts as used
  std::size_t idle_bytes = 0;
  std::size_t huge_blocks = 0;
  std::size_t huge_bytes = 0;
};
Usage usage();

}  // namespace heapwright::preload
