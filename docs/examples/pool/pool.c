#include "pool.h"

#include <stdint.h>

/* Every block starts with one of these. A used block needs only the size. */
struct hole {
  _Alignas(POOL_ALIGNMENT) size_t units;
  struct hole* next;
};

int pool_init(struct pool* pool, void* memory, size_t length) {
  const size_t padding = -(uintptr_t)memory % POOL_ALIGNMENT;
  if (length < padding + 2 * sizeof(struct hole)) return -1;
  pool->holes = (struct hole*)((char*)memory + padding);
  *pool->holes = (struct hole){(length - padding) / sizeof(struct hole), NULL};
  return 0;
}

void* pool_take(struct pool* pool, size_t size) {
  if (size == 0) return NULL;
  const size_t units = (size - 1) / sizeof(struct hole) + 2;
  for (struct hole** link = &pool->holes; *link != NULL; link = &(*link)->next) {
    struct hole* hole = *link;
    if (hole->units < units) continue;
    if (hole->units == units) {
      *link = hole->next;
      return hole + 1;
    }
    hole->units -= units;
    hole[hole->units].units = units;
    return hole + hole->units + 1;
  }
  return NULL;
}

static void merge_with_next(struct hole* hole) {
  if (hole + hole->units != hole->next) return;
  hole->units += hole->next->units;
  hole->next = hole->next->next;
}

void pool_give_back(struct pool* pool, void* block) {
  if (block == NULL) return;
  struct hole* freed = (struct hole*)block - 1;
  struct hole* previous = NULL;
  struct hole** link = &pool->holes;
  for (; *link != NULL && *link < freed; link = &previous->next) previous = *link;
  freed->next = *link;
  *link = freed;
  merge_with_next(freed);
  if (previous != NULL) merge_with_next(previous);
}
