/* Written against the adapter.h of 268c68d, with each function and field that it added. The slab
 * traps unless all that is declared here is kept. */
#include "include/heapwright/adapter.h"

int found(int key, char* pool, size_t length);
int annex(size_t length, char* pool);
void* lend(int key, size_t size);
void repay(size_t size, void* block);
void* swap(size_t size, size_t old_size, void* block);

int heapwright_init(void* pool, size_t length) { return found(7, pool, length); }
int heapwright_add_pool(void* pool, size_t length) { return annex(length, pool); }
void* heapwright_malloc(size_t size) { return lend(7, size); }
void heapwright_free_sized(void* block, size_t size) { repay(size, block); }

void* heapwright_realloc_sized(void* block, size_t old_size, size_t size) {
  return swap(size, old_size, block);
}

void heapwright_describe(struct heapwright_pool* pool) {
  /* By position, so that the test fails if a field moves. */
  *pool = (struct heapwright_pool){32, 256, 1024, 16384, 32, 0, 512, 20, {64, 256}, 3, 1, 1};
}
