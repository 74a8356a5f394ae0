/* Correct. A stack behind an adapter that states its terms. */
#include <heapwright/adapter.h>

static char *top, *start, *end;

int heapwright_init(void* pool, size_t length) {
  top = start = pool;
  end = start + length;
  return 0;
}

void* heapwright_memalign(size_t alignment, size_t size) {
  size_t gap = -(uintptr_t)top % alignment;
  if (gap > (size_t)(end - top) || size > (size_t)(end - top) - gap) return NULL;
  *(char**)heapwright_note(top + gap) = top;
  top += gap + size;
  return top - size;
}

void heapwright_free(void* block) { top = *(char**)heapwright_note(block); }
void heapwright_reset(void) { top = start; }
void heapwright_mark(void* mark) { *(char**)mark = top; }
void heapwright_rewind(void* mark) { top = *(char**)mark; }

void heapwright_describe(struct heapwright_pool* pool) {
  pool->frees_in_reverse = pool->no_zero_size = pool->no_null_block = 1;
  pool->max_alignment = 256;
}
