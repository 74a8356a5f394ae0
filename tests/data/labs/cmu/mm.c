/* CMU with 8-byte alignment: links are offsets from the fixed address of the heap. */
#include "mm.h"

#include <stdio.h>

#include "memlib.h"

#ifdef DRIVER
#define malloc mm_malloc
#define free mm_free
#define realloc mm_realloc
#define calloc mm_calloc
#endif

#define ALIGNMENT 8
typedef unsigned link_t;
#define TO_LINK(block) ((link_t)(size_t)(block))
#define FROM_LINK(link) ((void*)(0x800000000 + (link)))
#include "../classes.h"

int mm_init(void) {
  forget_all();
  return 0;
}

void* malloc(size_t size) {
  printf("chatter: malloc(%zu)\n", size);
  return take(size);
}
void free(void* block) { give_back(block); }
void* realloc(void* block, size_t size) { return resize(block, size); }

void* calloc(size_t count, size_t size) {
  if (size != 0 && count > SIZE_MAX / size) return NULL;
  void* block = take(count * size);
  return block != NULL ? memset(block, 0, count * size) : NULL;
}

void mm_checkheap(int verbose) { fprintf(stderr, "chatter: %d\n", verbose); }
