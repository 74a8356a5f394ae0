/* Define these functions in a small C or C++ file, and `heapwright check` will test the pool
 * allocator behind them:
 *
 *     heapwright check adapter.c my_pool.c -I include -D NDEBUG
 */
#ifndef HEAPWRIGHT_ADAPTER_H
#define HEAPWRIGHT_ADAPTER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Starts an empty heap in the given memory, which is dirty and has any base and length. Returns 0,
 * or non-zero if the allocator declines that memory. It is called again for each new pool. */
int heapwright_init(void* pool, size_t length);
void* heapwright_malloc(size_t size);
void heapwright_free(void* block);

/* The rest is optional. What is not defined is not tested. */

void* heapwright_realloc(void* block, size_t size);
void* heapwright_calloc(size_t count, size_t size);
void* heapwright_memalign(size_t alignment, size_t size);
size_t heapwright_usable_size(void* block);
int heapwright_check(void); /* positive if the heap is consistent */

/* What the allocator promises and asks for. Each field starts at its default. */
struct heapwright_pool {
  uint64_t alignment;      /* of every block; by default, the size of a pointer */
  uint64_t max_request;    /* larger requests may get NULL from an empty pool; no limit */
  uint64_t min_length;     /* no shorter pool is handed over; 0 */
  uint64_t max_length;     /* nor a longer one; 64 MiB */
  uint64_t base_alignment; /* of the pool's address; 1 */
  uint64_t single_init;    /* 1 if init may be called only once in a process; 0 */
};
void heapwright_describe(struct heapwright_pool* pool);

#ifdef __cplusplus
}
#endif

#endif
