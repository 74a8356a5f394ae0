/* The least that makes a correct allocator: a list of equal blocks for each power of two. The
 * including file chooses ALIGNMENT, link_t, TO_LINK and FROM_LINK, as its course's students do. */
#include <string.h>

#define CLASSES 31

static link_t heads[CLASSES];

static unsigned* class_of(void* block) { return (unsigned*)((char*)block - ALIGNMENT); }

static void forget_all(void) { memset(heads, 0, sizeof heads); }

static void* take(size_t size) {
  unsigned order = 5;
  if (size == 0 || size > (1U << (CLASSES - 1)) - ALIGNMENT) return NULL;
  while ((1U << order) < size + ALIGNMENT) order++;
  if (heads[order] != 0) {
    link_t* block = (link_t*)FROM_LINK(heads[order]);
    heads[order] = *block;
    return block;
  }
  char* fresh = (char*)mem_sbrk(1 << order);
  if (fresh == (char*)-1) return NULL;
  *class_of(fresh + ALIGNMENT) = order;
  return fresh + ALIGNMENT;
}

static void give_back(void* block) {
  if (block == NULL) return;
  *(link_t*)block = heads[*class_of(block)];
  heads[*class_of(block)] = TO_LINK(block);
}

static void* resize(void* block, size_t size) {
  if (block == NULL) return take(size);
  size_t room = (1U << *class_of(block)) - ALIGNMENT;
  if (size <= room) return block;
  void* moved = take(size);
  if (moved == NULL) return NULL;
  memcpy(moved, block, room);
  give_back(block);
  return moved;
}
