/* Blocks of one size on a free list. Correct unless FAULTY is defined. */
#include <heapwright/adapter.h>
#define BLOCK 512
static void* spare;

int heapwright_init(void* pool, size_t length) {
  size_t skip = -(uintptr_t)pool & 7;
  spare = NULL;
  for (size_t at = skip; at + BLOCK <= length; at += BLOCK) {
    *(void**)((char*)pool + at) = spare;
    spare = (char*)pool + at;
  }
  return spare == NULL;
}

void* heapwright_malloc(size_t size) {
  void* block = spare;
  if (!block || size > BLOCK) return NULL;
  spare = *(void**)block;
  return block;
}

void heapwright_free(void* block) {
  if (!block) return;
#ifdef FAULTY
  if (!spare) return; /* FAULT: a free into a full pool is lost */
#endif
  *(void**)block = spare;
  spare = block;
}

void heapwright_describe(struct heapwright_pool* pool) {
  pool->max_request = BLOCK;
  pool->max_length = 1 << 20;
}
