/* USTC: the student writes memlib too. */
#include "memlib.h"

#define ALIGNMENT 16
typedef void* link_t;
#define TO_LINK(block) (block)
#define FROM_LINK(link) (link)
#include "../classes.h"

int mm_init(void) {
  forget_all();
  return 0;
}

void* mm_malloc(size_t size) { return take(size); }
void mm_free(void* block) { give_back(block); }
void* mm_realloc(void* block, size_t size) { return resize(block, size); }
double get_utilization(void) { return mem_heapsize() > 0; }
