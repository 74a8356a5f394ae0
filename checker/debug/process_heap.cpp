// The preload library's slow paths over the checked heap, under one lock. No thread gets a cache of
// its own, so its fast paths always end up here.
#include "allocator/preload/process_heap.hpp"

#include <pthread.h>

#include "checker/debug/checked_heap.hpp"

namespace heapwright::preload {
namespace {

using mm::debug::CheckedHeap;

// Recursive, for a handler of the SIGABRT that ends a report.
constexpr pthread_mutex_t kUnlocked = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_mutex_t mutex = kUnlocked;

constinit ThreadCache no_cache;

struct LockedHeap {
  LockedHeap() { pthread_mutex_lock(&mutex); }
  ~LockedHeap() { pthread_mutex_unlock(&mutex); }
  LockedHeap(const LockedHeap&) = delete;
  LockedHeap& operator=(const LockedHeap&) = delete;

  CheckedHeap* operator->() const { return &CheckedHeap::instance(); }
};

[[gnu::constructor]] void watch_for_fork() {
  pthread_atfork([] { pthread_mutex_lock(&mutex); }, [] { pthread_mutex_unlock(&mutex); },
                 [] {
                   mutex = kUnlocked;
                   CheckedHeap::instance().after_fork_in_child();
                 });
}

[[gnu::destructor]] void check_at_exit() { LockedHeap()->at_exit(); }

}  // namespace

constinit thread_local ThreadCache* thread_cache = &no_cache;

void* allocate_uncached(std::size_t request) {
  return LockedHeap()->allocate({"malloc", __builtin_return_address(0)}, mm::kAlignment, request);
}

void release_uncached(void* payload) {
  if (payload != nullptr) LockedHeap()->release({"free", __builtin_return_address(0)}, payload);
}

// Only a cache can ask for this, and no thread has one.
void ThreadCache::review() { __builtin_trap(); }

void* allocate_zeroed(std::size_t request) {
  void* block =
      LockedHeap()->allocate({"calloc", __builtin_return_address(0)}, mm::kAlignment, request);
  return block != nullptr ? std::memset(block, 0, request) : nullptr;
}

void* allocate_aligned(std::size_t alignment, std::size_t request) {
  return LockedHeap()->allocate({"memalign", __builtin_return_address(0)}, alignment, request);
}

void* resize(void* payload, std::size_t request) {
  return LockedHeap()->resize({"realloc", __builtin_return_address(0)}, payload, request);
}

std::size_t usable_size(void* payload) {
  return LockedHeap()->usable_size({"usable_size", __builtin_return_address(0)}, payload);
}

// Freed bytes are kept, since a change to them is evidence.
bool trim() { return false; }

Usage usage() {
  const LockedHeap heap;
  return {
      .arenas = 1, .heap_bytes = heap->plain().blocks().size(), .used_bytes = heap->live_bytes()};
}

}  // namespace heapwright::preload
