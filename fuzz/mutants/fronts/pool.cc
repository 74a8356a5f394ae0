// The production heap in a pool.
#include <heapwright/adapter.h>

#include <utility>

#include "allocator/block_heap.cpp"
#include "allocator/heap.cpp"
#include "allocator/page_map.cpp"
#include "allocator/resize.cpp"
#include "allocator/run_heap.cpp"
#include "allocator/runs.cpp"
#include "checker/rules/heap_check.cpp"
#include "checker/rules/page_map_check.cpp"
#include "checker/rules/run_check.cpp"

static heapwright::mm::Heap pool_heap;
static std::byte* next_byte;
static size_t bytes_left;

static std::byte* take_from_pool(void* /*context*/, size_t bytes) {
  if (bytes > bytes_left) return nullptr;
  bytes_left -= bytes;
  return std::exchange(next_byte, next_byte + bytes);
}

int heapwright_init(void* pool, size_t length) {
  next_byte = static_cast<std::byte*>(pool);
  bytes_left = length;
  return pool_heap.init({take_from_pool, nullptr}) ? 0 : -1;
}

void* heapwright_malloc(size_t size) { return pool_heap.allocate(size); }
void heapwright_free(void* block) {
  if (block != nullptr) pool_heap.release(block);
}
int heapwright_check(void) { return heapwright::mm::check(pool_heap) ? 0 : 1; }
void heapwright_describe(heapwright_pool* pool) { pool->alignment = 16; }
