// The functions of mm.h over the checked heap.
#include "heapwright/mm.h"

#include <bit>
#include <cerrno>

#include "checker/debug/checked_heap.hpp"

namespace {

using heapwright::mm::kAlignment;
using heapwright::mm::debug::CheckedHeap;

CheckedHeap& heap() { return CheckedHeap::instance(); }

[[gnu::destructor(101)]] void check_at_exit() { heap().at_exit(); }

}  // namespace

int mm_init(void) { return heap().init() ? 0 : -1; }

void* mm_malloc(size_t size) {
  return heap().allocate({"malloc", __builtin_return_address(0)}, kAlignment, size);
}

void* mm_calloc(size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) return heapwright::mm::out_of_memory();
  void* block = heap().allocate({"calloc", __builtin_return_address(0)}, kAlignment, bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

void* mm_memalign(size_t alignment, size_t size) {
  if (std::has_single_bit(alignment))
    return heap().allocate({"memalign", __builtin_return_address(0)}, alignment, size);
  errno = EINVAL;
  return nullptr;
}

void* mm_realloc(void* block, size_t size) {
  const heapwright::mm::debug::Origin origin{"realloc", __builtin_return_address(0)};
  if (block == nullptr) return heap().allocate(origin, kAlignment, size);
  if (size != 0) return heap().resize(origin, block, size);
  heap().release(origin, block);
  return nullptr;
}

void mm_free(void* block) {
  if (block != nullptr) heap().release({"free", __builtin_return_address(0)}, block);
}

size_t mm_usable_size(void* block) {
  return block != nullptr ? heap().usable_size({"usable_size", __builtin_return_address(0)}, block)
                          : 0;
}

struct mm_statistics mm_stats(void) {
  const size_t size = heap().plain().blocks().size();
  return {heap().live_bytes(), size,
          size != 0 ? static_cast<double>(heap().live_bytes()) / static_cast<double>(size) : 0};
}
