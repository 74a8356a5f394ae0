/* heapwright check adapter.c pool.c */
#include <heapwright/adapter.h>

#include "pool.h"

static struct pool pool;

int heapwright_init(void* memory, size_t length) { return pool_init(&pool, memory, length); }
void* heapwright_malloc(size_t size) { return pool_take(&pool, size); }
void heapwright_free(void* block) { pool_give_back(&pool, block); }

void heapwright_describe(struct heapwright_pool* promises) { promises->alignment = POOL_ALIGNMENT; }
