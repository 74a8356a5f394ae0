/* Define these functions in a small C or C++ file, and `heapwright check` will test the pool
 * allocator behind them:
 *
 *     heapwright check adapter.c my_pool.c -I include -D NDEBUG
 *
 * Most allocators need no adapter: try `heapwright check my_pool.c` first.
 */
#ifndef HEAPWRIGHT_ADAPTER_H
#define HEAPWRIGHT_ADAPTER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Starts an empty heap in the given memory, which is dirty and has any base and length. Returns 0,
 * or non-zero if the allocator declines that memory. It is called again for each new pool. An
 * allocator whose heap is a static array ignores the memory. */
int heapwright_init(void* pool, size_t length);
void* heapwright_malloc(size_t size);
void heapwright_free(void* block);

/* The rest is optional. What is not defined is not tested. */

void* heapwright_realloc(void* block, size_t size);
void* heapwright_calloc(size_t count, size_t size);
void* heapwright_memalign(size_t alignment, size_t size);
size_t heapwright_usable_size(void* block);
int heapwright_check(void); /* positive if the heap is consistent */

/* Each is a realloc that zeroes what it adds to a block from calloc. */
void* heapwright_recalloc(void* block, size_t count, size_t size);
void* heapwright_rezalloc(void* block, size_t size);

/* In place of heapwright_free and heapwright_realloc, for an allocator that has to be told the size
 * that was last asked for the block. */
void heapwright_free_sized(void* block, size_t size);
void* heapwright_realloc_sized(void* block, size_t old_size, size_t size);

/* Adds memory to the heap that heapwright_init has just started, and returns as that does. The
 * pools come in rising order, and never touch. */
int heapwright_add_pool(void* pool, size_t length);

/* Makes the pool longer or shorter in its place. Returns 0, or non-zero if it stays as it is. */
int heapwright_resize_pool(void* pool, size_t old_length, size_t length);

/* Makes a further call, such as one for statistics, which has to leave every block as it is.
 * `number` is from 1 to 8, and `size` is any ordinary size. */
void heapwright_call(size_t number, size_t size);

/* What the allocator promises and asks for. Each field starts at its default. */
struct heapwright_pool {
  uint64_t alignment;      /* of every block; by default, the size of a pointer */
  uint64_t max_request;    /* larger requests may get NULL from an empty pool; no limit */
  uint64_t min_length;     /* no shorter pool is handed over; 0 */
  uint64_t max_length;     /* nor a longer one; 64 MiB */
  uint64_t base_alignment; /* of the pool's address; 1 */
  uint64_t single_init;    /* 1 if init may be called only once in a process; 0 */

  /* Fields are only ever added at the end. For each of these, 0 is the default and means none. */
  uint64_t length_alignment; /* a pool's length is a multiple of this */
  uint64_t max_blocks;       /* with this many live, any request may get NULL */
  uint64_t block_sizes[8];   /* every request takes a whole block of one of these sizes */
  uint64_t pools;            /* how many, up to 16; 2 if there is a heapwright_add_pool */
  uint64_t no_zero_size;     /* 1 if a size of 0 must not be asked for */
  uint64_t no_null_block;    /* 1 if NULL must not be freed or resized */
};
void heapwright_describe(struct heapwright_pool* pool);

#ifdef __cplusplus
}
#endif

#endif
