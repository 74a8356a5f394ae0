#include "allocator/preload/process_heap.hpp"

#include <pthread.h>

#include <cstring>
#include <utility>

#include "allocator/preload/pages.hpp"
#include "allocator/preload/region.hpp"

namespace heapwright::preload {

constinit thread_local mm::Heap thread_heap;

namespace {

constexpr std::size_t kFirstHugeSize = std::size_t{128} << 10;
constexpr std::size_t kAlwaysHugeSize = std::size_t{32} << 20;

[[gnu::tls_model("initial-exec")]] constinit thread_local Region* thread_region = nullptr;
[[gnu::tls_model("initial-exec")]] constinit thread_local bool thread_has_ended = false;

// A copy of huge_size that may lag behind, and is 0 while the thread has no region.
[[gnu::tls_model("initial-exec")]] constinit thread_local std::size_t thread_huge_size = 0;
// Whether pages should go back to the kernel is asked each time this much has been freed.
constexpr std::size_t kBytesPerReview = std::size_t{512} << 10;
[[gnu::tls_model("initial-exec")]] constinit thread_local std::size_t bytes_until_review = 0;

// It rises past each huge block that is freed: a program that does that once will do it again, and
// fresh pages cost far more than a block from the heap.
constinit std::atomic<std::size_t> huge_size = kFirstHugeSize;

bool is_huge(std::size_t request) { return request >= huge_size.load(std::memory_order_relaxed); }

void* or_enomem(void* block) { return block != nullptr ? block : mm::out_of_memory(); }

void give_up_region() {
  thread_huge_size = 0;
  if (Region* region = std::exchange(thread_region, nullptr)) region->give_up(thread_heap);
}

// Both calls may allocate, so this comes only once the thread has a heap.
void watch_for_thread_end() {
  static constinit pthread_once_t once = PTHREAD_ONCE_INIT;
  static constinit pthread_key_t key = 0;
  pthread_once(&once, [] {
    pthread_key_create(&key, [](void* /*value*/) {
      thread_has_ended = true;
      give_up_region();
    });
  });
  pthread_setspecific(key, &key);
}

[[gnu::constructor]] void watch_for_fork() {
  pthread_atfork(Region::before_fork, Region::after_fork, Region::after_fork_in_child);
}

void* allocate_from(Region* region, std::size_t alignment, std::size_t request) {
  if (region != thread_region) {
    if (!region->try_take(thread_heap)) return nullptr;
    thread_region = region;
  }
  thread_huge_size = huge_size.load(std::memory_order_relaxed);
  if (region->has_foreign_frees()) region->release_foreign_frees(thread_heap);
  void* block = thread_heap.allocate_aligned(alignment, request);
  // A thread that allocates while it ends has nobody to hand its region on for it.
  if (block == nullptr || thread_has_ended) give_up_region();
  return block;
}

// The thread's own region first, then those that have no owner, then a new one.
[[gnu::noinline]] void* allocate_anywhere(std::size_t alignment, std::size_t request) {
  const bool prefers_mapping = is_huge(request) || is_huge(alignment);
  void* block = prefers_mapping ? map_huge(alignment, request) : nullptr;
  if (block != nullptr || request >= kAlwaysHugeSize || alignment >= kAlwaysHugeSize)
    return or_enomem(block);

  if (thread_region != nullptr &&
      (block = allocate_from(thread_region, alignment, request)) != nullptr)
    return block;
  for (Region* region = Region::newest(); region != nullptr && block == nullptr;
       region = region->older()) {
    block = allocate_from(region, alignment, request);
  }
  // Another thread may take a new region first.
  for (unsigned attempt = 0; attempt < 4 && block == nullptr; ++attempt) {
    if (Region* region = Region::create()) block = allocate_from(region, alignment, request);
  }
  if (thread_region != nullptr) watch_for_thread_end();
  return or_enomem(block != nullptr ? block : map_huge(alignment, request));
}

[[gnu::noinline]] void release_elsewhere(void* payload) {
  if (payload == nullptr) return;
  if (Region* owner = Region::holding(payload)) return owner->release_foreign(payload);
  const std::size_t size = huge_usable_size(payload);
  if (is_huge(size) && size < kAlwaysHugeSize) huge_size.store(size + 1, std::memory_order_relaxed);
  unmap_huge(payload);
}

[[gnu::noinline]] void* resize_elsewhere(void* payload, std::size_t request) {
  if (thread_region != nullptr && !is_huge(request) && request >= thread_huge_size) {
    thread_huge_size = huge_size.load(std::memory_order_relaxed);
    return resize(payload, request);
  }
  if (Region::holding(payload) == nullptr && request >= kFirstHugeSize) {
    if (void* remapped = remap_huge(payload, request)) return remapped;
  }
  const std::size_t old_size = usable_size(payload);
  if (request <= old_size && request >= old_size / 2) return payload;
  void* moved = allocate(request);
  if (moved == nullptr) return request <= old_size ? payload : nullptr;
  std::memcpy(moved, payload, std::min(old_size, request));
  release(payload);
  return moved;
}

[[gnu::noinline]] void release_and_review(mm::Block block) {
  bytes_until_review = kBytesPerReview;
  // Large buffers are often only partly written, so stale pages under them would raise the peak.
  const bool is_buffer = block.used_size() >= kFirstHugeSize;
  thread_region->release_with(
      thread_heap, [block] { thread_heap.release(block.payload()); },
      is_buffer ? 2 * thread_huge_size : SIZE_MAX);
}

bool is_own(const void* payload) {
  return thread_heap.offset_of(payload) < thread_heap.blocks().size();
}

}  // namespace

void* allocate_uncached(std::size_t request) {
  if (request < thread_huge_size && !thread_region->has_foreign_frees()) [[likely]] {
    if (void* block = thread_heap.allocate_uncached(request)) [[likely]]
      return block;
  }
  return allocate_anywhere(mm::kAlignment, request);
}

void release_block(void* payload) {
  if (!is_own(payload)) [[unlikely]]
    return release_elsewhere(payload);
  const mm::Block block(payload);
  if (__builtin_sub_overflow(bytes_until_review, block.used_size(), &bytes_until_review))
      [[unlikely]]
    return release_and_review(block);
  thread_heap.release_block(block);
}

void flush() {
  thread_region->release_with(thread_heap, [] { thread_heap.flush(); });
}

void* allocate_zeroed(std::size_t request) {
  void* block = allocate(request);
  const bool is_fresh = request >= kFirstHugeSize && Region::holding(block) == nullptr;
  return block == nullptr || is_fresh ? block : std::memset(block, 0, request);
}

void* allocate_aligned(std::size_t alignment, std::size_t request) {
  return alignment <= mm::kAlignment ? allocate(request) : allocate_anywhere(alignment, request);
}

void* resize(void* payload, std::size_t request) {
  if (is_own(payload) && request < thread_huge_size) [[likely]] {
    void* resized = thread_heap.resize(payload, request);

    if (resized != nullptr) [[likely]]
      return resized;
  }
  return resize_elsewhere(payload, request);
}

std::size_t usable_size(void* payload) {
  const Region* owner = Region::holding(payload);
  return owner != nullptr ? owner->usable_size(payload) : huge_usable_size(payload);
}

}  // namespace heapwright::preload
