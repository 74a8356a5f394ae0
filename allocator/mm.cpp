#include "heapwright/mm.h"

#include <bit>
#include <cerrno>
#include <cstring>

#include "allocator/default_heap.hpp"
#include "heapwright/memlib.h"

namespace {

using heapwright::mm::Heap;

constinit Heap heap;

std::byte* extend_memlib(void* /*context*/, std::size_t bytes) {
  void* old_break = mem_sbrk(static_cast<intptr_t>(bytes));
  return old_break == reinterpret_cast<void*>(-1) ? nullptr : static_cast<std::byte*>(old_break);
}

bool ready() { return heap.ready() || mm_init() == 0; }

void* or_enomem(void* block) {
  if (block == nullptr) errno = ENOMEM;
  return block;
}

[[gnu::noinline]] void* allocate_slowly(size_t size) {
  return or_enomem(ready() ? heap.allocate(size) : nullptr);
}

}  // namespace

const Heap& heapwright::mm::default_heap() { return heap; }

int mm_init(void) { return heap.init({extend_memlib, nullptr}) ? 0 : -1; }

void* mm_malloc(size_t size) {
  void* block = heap.try_allocate(size);
  return block != nullptr ? block : allocate_slowly(size);
}

void* mm_calloc(size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) return or_enomem(nullptr);
  void* block = mm_malloc(bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* mm_memalign(size_t alignment, size_t size) {
  if (!std::has_single_bit(alignment)) {
    errno = EINVAL;
    return nullptr;
  }
  return or_enomem(ready() ? heap.allocate_aligned(alignment, size) : nullptr);
}

void* mm_realloc(void* block, size_t size) {
  if (block == nullptr) return mm_malloc(size);
  if (size != 0) return or_enomem(heap.resize(block, size));
  heap.release(block);
  return nullptr;
}

void mm_free(void* block) {
  if (!heap.try_release(block) && block != nullptr) heap.release(block);
}

size_t mm_usable_size(void* block) { return block != nullptr ? heap.usable_size(block) : 0; }
