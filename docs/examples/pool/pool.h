/* A small first-fit pool allocator, as firmware has them. */
#ifndef POOL_H
#define POOL_H

#include <stddef.h>

#define POOL_ALIGNMENT 16

struct pool {
  struct hole* holes; /* in the order of their addresses */
};

/* Returns 0, or -1 if the memory is too small for a block. */
int pool_init(struct pool* pool, void* memory, size_t length);
void* pool_take(struct pool* pool, size_t size);
void pool_give_back(struct pool* pool, void* block);

#endif
