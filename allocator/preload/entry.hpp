// What the exported functions call. In the plain library that is the process heap itself, and an
// Origin is empty. The debugging library checks each call on its way there.
#pragma once

#include "allocator/origin.hpp"
#include "allocator/preload/process_heap.hpp"

namespace heapwright::preload::entry {

#ifdef HEAPWRIGHT_CHECKED_ENTRY

inline constexpr bool kIsChecked = true;
using mm::Origin;
using mm::origin_of;

// In checker/debug/preloaded/entry.cpp.
void* allocate(const Origin& origin, std::size_t request);
void* allocate_zeroed(const Origin& origin, std::size_t request);
void* allocate_aligned(const Origin& origin, std::size_t alignment, std::size_t request);
void* resize(const Origin& origin, void* block, std::size_t request);
void release(const Origin& origin, void* block, mm::Claim claim = {});
std::size_t usable_size(const Origin& origin, void* block);
Usage usage();

inline void* try_allocate(std::size_t /*request*/) { return nullptr; }
inline void* allocate_uncached(const Origin& origin, std::size_t request) {
  return allocate(origin, request);
}

#else

inline constexpr bool kIsChecked = false;
struct Origin {};
inline Origin origin_of(mm::Function /*function*/) { return {}; }

[[gnu::always_inline]] inline void* allocate(Origin /*origin*/, std::size_t request) {
  return preload::allocate(request);
}
inline void* allocate_zeroed(Origin /*origin*/, std::size_t request) {
  return preload::allocate_zeroed(request);
}
inline void* allocate_aligned(Origin /*origin*/, std::size_t alignment, std::size_t request) {
  return preload::allocate_aligned(alignment, request);
}
inline void* resize(Origin /*origin*/, void* block, std::size_t request) {
  return preload::resize(block, request);
}
[[gnu::always_inline]] inline void release(Origin /*origin*/, void* block,
                                           mm::Claim /*claim*/ = {}) {
  preload::release(block);
}
inline std::size_t usable_size(Origin /*origin*/, void* block) {
  return preload::usable_size(block);
}
using preload::usage;

// The two halves of allocate.
[[gnu::always_inline]] inline void* try_allocate(std::size_t request) {
  return thread_cache->try_allocate(request);
}
inline void* allocate_uncached(Origin /*origin*/, std::size_t request) {
  return preload::allocate_uncached(request);
}

#endif

}  // namespace heapwright::preload::entry
