/* Classic CS:APP: it only works with 4-byte pointers. */
#include "mm.h"

#include "memlib.h"

team_t team = {"team", "name", "id", "", ""};

#define ALIGNMENT 8
typedef unsigned link_t;
#define TO_LINK(block) ((link_t)(block))
#define FROM_LINK(link) ((void*)(link))
#include "../classes.h"

int mm_init(void) {
  forget_all();
  return 0;
}

void* mm_malloc(size_t size) { return (char*)take(size) + (sizeof(void*) - 4); }
void mm_free(void* block) { give_back(block); }
void* mm_realloc(void* block, size_t size) { return resize(block, size); }
