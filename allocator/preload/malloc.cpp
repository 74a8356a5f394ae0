// The C library's allocation functions, with glibc's conventions.
#include <malloc.h>

#include <bit>
#include <cerrno>
#include <cstdlib>

#include "allocator/address_space.hpp"
#include "allocator/preload/process_heap.hpp"

namespace {

namespace preload = heapwright::preload;

// A size that no request can be granted stands for one that overflows.
size_t product_of(size_t count, size_t size) {
  size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

void* reallocate(void* block, size_t size) {
  if (block == nullptr) return preload::allocate(size);
  if (size != 0) [[likely]]
    return preload::resize(block, size);
  preload::release(block);
  return nullptr;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* malloc(size_t size) noexcept { return preload::allocate(size); }
void free(void* block) noexcept { preload::release(block); }
void free_sized(void* block, size_t /*size*/) noexcept { preload::release(block); }
void free_aligned_sized(void* block, size_t /*alignment*/, size_t /*size*/) noexcept {
  preload::release(block);
}
void* calloc(size_t count, size_t size) noexcept {
  return preload::allocate_zeroed(product_of(count, size));
}
void* realloc(void* block, size_t size) noexcept { return reallocate(block, size); }
void* reallocarray(void* block, size_t count, size_t size) noexcept {
  return reallocate(block, product_of(count, size));
}
void* valloc(size_t size) noexcept {
  return preload::allocate_aligned(heapwright::page_size(), size);
}

void* memalign(size_t alignment, size_t size) noexcept {
  if (alignment <= SIZE_MAX / 2 + 1)
    return preload::allocate_aligned(std::bit_ceil(alignment), size);
  errno = EINVAL;
  return nullptr;
}

void* aligned_alloc(size_t alignment, size_t size) noexcept {
  if (std::has_single_bit(alignment)) return preload::allocate_aligned(alignment, size);
  errno = EINVAL;
  return nullptr;
}

void* pvalloc(size_t size) noexcept {
  return preload::allocate_aligned(
      heapwright::page_size(), std::max(size, heapwright::align_up(size, heapwright::page_size())));
}

int posix_memalign(void** result, size_t alignment, size_t size) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  const heapwright::ErrnoKept errno_kept;
  void* block = preload::allocate_aligned(alignment, size);
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

size_t malloc_usable_size(void* block) noexcept {
  return block != nullptr ? preload::usable_size(block) : 0;
}

// glibc's other names for them. A program that wraps malloc calls these, and old ones call cfree.
// Left to glibc, they would hand blocks from one heap to the other.
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif
[[gnu::alias("malloc")]] void* __libc_malloc(size_t size) noexcept;
[[gnu::alias("free")]] void __libc_free(void* block) noexcept;
[[gnu::alias("free")]] void cfree(void* block) noexcept;
[[gnu::alias("calloc")]] void* __libc_calloc(size_t count, size_t size) noexcept;
[[gnu::alias("realloc")]] void* __libc_realloc(void* block, size_t size) noexcept;
[[gnu::alias("memalign")]] void* __libc_memalign(size_t alignment, size_t size) noexcept;
[[gnu::alias("valloc")]] void* __libc_valloc(size_t size) noexcept;
[[gnu::alias("pvalloc")]] void* __libc_pvalloc(size_t size) noexcept;
}
#pragma GCC visibility pop
