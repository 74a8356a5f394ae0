/* The course whose mm_init takes the driver's ranges, and which has no realloc. It has a nested
 * function, so only gcc takes it. */
#include "mm.h"

#include "memlib.h"

#define ALIGNMENT 8
typedef void* link_t;
#define TO_LINK(block) (block)
#define FROM_LINK(link) (link)
#include "../classes.h"

int mm_init(range_t** ranges) {
  void start(void) { forget_all(); }
  start();
  return 0;
}

void* mm_malloc(size_t size) { return take(size); }
void mm_free(void* block) { give_back(block); }
void* mm_realloc(void* block, size_t size) { return NULL; }
void mm_exit(void) {}
