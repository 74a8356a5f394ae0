// A thread gets its cache when it first needs one, and gives it up when it ends.
#pragma once

#include "allocator/preload/thread_cache.hpp"

namespace heapwright::preload {

// Never null. A thread with no cache of its own has one with no arena.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local ThreadCache* thread_cache;

// These three give null if the thread has no cache of its own.
inline ThreadCache* cache_if_any() {
  return thread_cache->arena() != nullptr ? thread_cache : nullptr;
}
ThreadCache* cache_for_allocating();
ThreadCache* cache_for_freeing(Arena& home);

// For a thread that has sent a batch of frees there.
void consider_taking_over(Arena& arena);
void move_thread_to(Arena& arena);

// Runs when the library is loaded.
void watch_for_forks();

}  // namespace heapwright::preload
