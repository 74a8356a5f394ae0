/* Written against the first release's adapter.h. It traps unless all that it declares is kept. */
#include "include/heapwright/adapter.h"

enum { kBlock = 64 };
static void* spare;
static int inits;

int heapwright_init(void* pool, size_t length) {
  if (inits++ > 0 || (uintptr_t)pool % 32 != 0 || length < 1024 || length > 8192) __builtin_trap();
  for (size_t at = 0; at + kBlock <= length; at += kBlock) heapwright_free((char*)pool + at);
  return 0;
}

void* heapwright_malloc(size_t size) {
  void* block = size <= kBlock ? spare : NULL;
  if (block != NULL) spare = *(void**)block;
  return block;
}

void heapwright_free(void* block) {
  if (block == NULL) return;
  *(void**)block = spare;
  spare = block;
}

size_t heapwright_usable_size(void* block) { return kBlock; }

void heapwright_describe(struct heapwright_pool* pool) {
  *pool = (struct heapwright_pool){32, kBlock, 1024, 8192, 32, 1};
}
