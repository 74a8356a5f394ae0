#include "heapwright/mm.h"

#include <bit>
#include <cerrno>
#include <cstring>

#include "allocator/default_heap.hpp"

namespace {

using heapwright::mm::Heap;
using heapwright::mm::out_of_memory;

constinit Heap heap;

bool ready() { return heap.ready() || mm_init() == 0; }

[[gnu::noinline]] void* allocate_other(size_t size) {
  return ready() ? heap.allocate_uncached(size) : out_of_memory();
}

[[gnu::always_inline]] inline void release_block(void* block) {
  if (block != nullptr) heap.release_block(heapwright::mm::Block(block));
}

}  // namespace

const Heap& heapwright::mm::default_heap() { return heap; }

int mm_init(void) { return heap.init({heapwright::mm::extend_memlib, nullptr}) ? 0 : -1; }

void* mm_malloc(size_t size) {
  if (void* block = heap.try_allocate(size)) [[likely]]
    return block;
  return heap.is_large(size) ? heap.allocate_large(size) : allocate_other(size);
}

void* mm_calloc(size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) return out_of_memory();
  void* block = mm_malloc(bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* mm_memalign(size_t alignment, size_t size) {
  if (!std::has_single_bit(alignment)) {
    errno = EINVAL;
    return nullptr;
  }
  return ready() ? heap.allocate_aligned(alignment, size) : out_of_memory();
}

void* mm_realloc(void* block, size_t size) {
  if (block == nullptr) return mm_malloc(size);
  if (size != 0) return heap.resize(block, size);
  heap.release(block);
  return nullptr;
}

void mm_free(void* block) {
  const size_t slot_class = heap.slot_class_at(block);
  if (slot_class == 0) [[unlikely]]
    return release_block(block);
  if (heap.cache(slot_class, block)) [[unlikely]]
    heap.flush();
}

size_t mm_usable_size(void* block) { return block != nullptr ? heap.usable_size(block) : 0; }
