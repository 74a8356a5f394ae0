// What AddressSanitizer and Valgrind's memcheck are told. Without them, all of this does nothing.
#pragma once

#include <cstddef>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_DISABLE_ERROR_REPORTING
#define VALGRIND_ENABLE_ERROR_REPORTING
#define VALGRIND_MAKE_MEM_NOACCESS(start, size)
#define VALGRIND_MALLOCLIKE_BLOCK(start, size, guard, is_zeroed)
#define VALGRIND_FREELIKE_BLOCK(start, guard)
#endif

// Weak, so that the same library serves clients with the sanitizer and without.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __asan_poison_memory_region(
    const volatile void* start, std::size_t size);
[[gnu::weak, gnu::visibility("default")]] void __asan_unpoison_memory_region(
    const volatile void* start, std::size_t size);
}

namespace heapwright::mm::tools {

inline bool has_sanitizer() { return __asan_poison_memory_region != nullptr; }
inline bool are_watching() { return has_sanitizer() || RUNNING_ON_VALGRIND != 0; }

inline void on_heap_grown(const void* start, std::size_t size) {
  if (has_sanitizer()) __asan_poison_memory_region(start, size);
  VALGRIND_MAKE_MEM_NOACCESS(start, size);
}

inline void on_heap_dropped(const void* start, std::size_t size) {
  if (has_sanitizer()) __asan_unpoison_memory_region(start, size);
}

inline void on_allocated(const void* block, std::size_t size) {
  if (has_sanitizer()) __asan_unpoison_memory_region(block, size);
  VALGRIND_MALLOCLIKE_BLOCK(block, size, 0, 0);
}

inline void on_freed(const void* block, std::size_t size) {
  if (has_sanitizer()) __asan_poison_memory_region(block, size);
  VALGRIND_FREELIKE_BLOCK(block, 0);
}

// While one of these lives, memcheck lets the heap's own code touch tags and free blocks.
struct Unwatched {
  Unwatched() { VALGRIND_DISABLE_ERROR_REPORTING; }
  ~Unwatched() { VALGRIND_ENABLE_ERROR_REPORTING; }
  Unwatched(const Unwatched&) = delete;
  Unwatched& operator=(const Unwatched&) = delete;
};

}  // namespace heapwright::mm::tools
