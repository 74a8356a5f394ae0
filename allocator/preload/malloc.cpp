// The C library's allocation functions, with glibc's conventions.
#include <malloc.h>

#include <bit>
#include <cerrno>
#include <cstdlib>

#include "allocator/address_space.hpp"
#include "allocator/preload/entry.hpp"

namespace {

namespace entry = heapwright::preload::entry;
using heapwright::mm::Function;

// A size that no request can be granted stands for one that overflows.
size_t product_of(size_t count, size_t size) {
  size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

[[gnu::always_inline]] inline void* reallocate(void* block, size_t size) {
  const entry::Origin origin = entry::origin_of(Function::kRealloc);
  if (block == nullptr) return entry::allocate(origin, size);
  if (size != 0) [[likely]]
    return entry::resize(origin, block, size);
  entry::release(origin, block);
  return nullptr;
}

[[gnu::always_inline]] inline void* allocate_aligned(size_t alignment, size_t size) {
  return entry::allocate_aligned(entry::origin_of(Function::kMemalign), alignment, size);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* malloc(size_t size) noexcept {
  return entry::allocate(entry::origin_of(Function::kMalloc), size);
}
void free(void* block) noexcept { entry::release(entry::origin_of(Function::kFree), block); }
void free_sized(void* block, size_t size) noexcept {
  entry::release(entry::origin_of(Function::kFree), block, {size});
}
void free_aligned_sized(void* block, size_t alignment, size_t size) noexcept {
  entry::release(entry::origin_of(Function::kFree), block, {size, alignment});
}
void* calloc(size_t count, size_t size) noexcept {
  return entry::allocate_zeroed(entry::origin_of(Function::kCalloc), product_of(count, size));
}
void* realloc(void* block, size_t size) noexcept { return reallocate(block, size); }
void* reallocarray(void* block, size_t count, size_t size) noexcept {
  return reallocate(block, product_of(count, size));
}
void* valloc(size_t size) noexcept { return allocate_aligned(heapwright::page_size(), size); }

void* memalign(size_t alignment, size_t size) noexcept {
  if (alignment <= SIZE_MAX / 2 + 1) return allocate_aligned(std::bit_ceil(alignment), size);
  errno = EINVAL;
  return nullptr;
}

void* aligned_alloc(size_t alignment, size_t size) noexcept {
  if (std::has_single_bit(alignment)) return allocate_aligned(alignment, size);
  errno = EINVAL;
  return nullptr;
}

void* pvalloc(size_t size) noexcept {
  const size_t page = heapwright::page_size();
  return allocate_aligned(page, std::max(size, heapwright::align_up(size, page)));
}

int posix_memalign(void** result, size_t alignment, size_t size) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  const heapwright::ErrnoKept errno_kept;
  void* block = allocate_aligned(alignment, size);
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

size_t malloc_usable_size(void* block) noexcept {
  return block != nullptr ? entry::usable_size(entry::origin_of(Function::kUsableSize), block) : 0;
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
