/* A hobby malloc: each block has a header struct, and all of them are chained both ways. */
#include "memlib.h"
#include "mm.h"

typedef struct block {
  struct block* next;
  struct block* previous;
  size_t size; /* of the payload */
  long is_free;
} block;

static block* first;
static block* last;

static void split(block* b, size_t size) {
  block* rest = (block*)((char*)(b + 1) + size);
  rest->size = b->size - size - sizeof(block);
  rest->is_free = 1;
  rest->next = b->next;
  rest->previous = b;
  if (b->next) b->next->previous = rest;
  if (last == b) last = rest;
  b->next = rest;
  b->size = size;
}

static void absorb_next(block* b) {
  if (last == b->next) last = b;
  b->size += sizeof(block) + b->next->size;
  b->next = b->next->next;
  if (b->next) b->next->previous = b;
}

static block* append(size_t size) {
  block* b = mem_sbrk(sizeof(block) + size);
  if (b == (void*)-1) return NULL;
  b->size = size;
  b->next = NULL;
  b->previous = last;
  if (last) last->next = b;
  if (!first) first = b;
  last = b;
  return b;
}

int mm_init(void) {
  first = NULL;
  last = NULL;
  return 0;
}

void* mm_malloc(size_t asked) {
  if (asked == 0 || asked > 1u << 28) return NULL;
  size_t size = (asked + 15) & ~(size_t)15;
  block* b = first;
  while (b && !(b->is_free && b->size >= size)) b = b->next;
  if (!b) b = append(size);
  if (!b) return NULL;
  if (b->size >= size + 2 * sizeof(block)) split(b, size);
  b->is_free = 0;
  return b + 1;
}

void mm_free(void* p) {
  if (!p) return;
  block* b = (block*)p - 1;
  b->is_free = 1;
  if (b->next && b->next->is_free) absorb_next(b);
  if (b->previous && b->previous->is_free) absorb_next(b->previous);
}
