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

/* For an allocator whose every request names an alignment, define heapwright_memalign and no
 * heapwright_malloc. These two are then told the alignment too, and a resize has to keep it. */
void heapwright_free_aligned(void* block, size_t size, size_t alignment);
void* heapwright_realloc_aligned(void* block, size_t old_size, size_t alignment, size_t size);

/* For an arena, which need not have a free. A reset ends all blocks. A rewind ends those that were
 * made since its mark, which has HEAPWRIGHT_NOTE_BYTES of room. Each mark is rewound to once at
 * most, the latest first. */
void heapwright_reset(void);
void heapwright_mark(void* mark);
void heapwright_rewind(void* mark);

/* Ends the allocator, which has to give back all that it has taken from malloc, mmap or operator
 * new. Every block that can be freed has been. heapwright_init follows. */
void heapwright_destroy(void);

/* For a pool of equal blocks: it is called before heapwright_init, with a size and a count that
 * vary. If the allocator is handed its memory, that holds so many blocks. */
void heapwright_choose_blocks(size_t size, size_t count);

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
  uint64_t max_alignment;    /* no larger alignment is asked for */
  uint64_t no_bad_alignment; /* 1 if an alignment has to be a power of two */
  uint64_t size_unit;        /* sizes are passed as counts of this many bytes */
  uint64_t sizes_are_orders; /* 1 if a size of n stands for 2 to the n of those */
  uint64_t smallest_size;    /* no fewer bytes are asked for */
  uint64_t block_size;       /* of every block, whatever size is passed */
  uint64_t block_size_step;  /* heapwright_choose_blocks gets multiples of this */
  uint64_t block_overhead;   /* what each of those blocks takes of the pool besides */
  uint64_t ignores_count;    /* 1 if heapwright_choose_blocks has no use for its count */
  uint64_t frees_in_reverse; /* 1 if only the newest block may be freed or resized */
  uint64_t keeps_freed;      /* 1 if freed memory need not be used again before a reset */
  uint64_t stops_when_full;  /* 1 if it may assert, abort or exit in place of a refusal */
  uint64_t gives_offsets;    /* 1 if a block is the pool's address plus an offset, and unused */
};
void heapwright_describe(struct heapwright_pool* pool);

/* Heapwright defines the rest, for an adapter to call. */

/* Room that belongs to the block at this address, for a handle that its free needs. */
#define HEAPWRIGHT_NOTE_BYTES 256
void* heapwright_note(void* block);

/* Ends the call with a finding: the allocator has done `deed`, which breaks `rule`. */
void heapwright_reject(const char* deed, const char* rule);

#ifdef __cplusplus
}
#endif

#endif
