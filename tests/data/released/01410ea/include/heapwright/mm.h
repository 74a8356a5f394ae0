/* Heapwright's segregated-fit allocator: one heap over memlib.h, for one thread at a time. */
#ifndef HEAPWRIGHT_MM_H
#define HEAPWRIGHT_MM_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Starts an empty heap at memlib's break and forgets the old one. Returns 0, or -1 if there is no
 * room. The first allocation calls it if nobody has. */
int mm_init(void);

/* Blocks are aligned to 16 bytes, and size 0 gives a unique pointer. A request that cannot be met
 * returns NULL, sets errno to ENOMEM and changes no live block. */
void* mm_malloc(size_t size);
void* mm_calloc(size_t count, size_t size);

/* An alignment that is not a power of two returns NULL and sets errno to EINVAL. */
void* mm_memalign(size_t alignment, size_t size);

/* With a NULL block this is mm_malloc. Otherwise size 0 frees the block and returns NULL. */
void* mm_realloc(void* block, size_t size);

void mm_free(void* block);

/* The number of bytes that may be used in a live block, or 0 for NULL. */
size_t mm_usable_size(void* block);

struct mm_statistics {
  size_t live_bytes; /* the usable sizes of all live blocks; a block does not keep what was asked */
  size_t heap_bytes;
  double utilisation; /* the first over the second */
};

/* It takes time linear in the number of blocks. */
struct mm_statistics mm_stats(void);

/* Non-zero if the heap is consistent. It only reads, and is safe on any corrupted heap. */
int mm_check(void);

struct mm_violation {
  const char* rule; /* a name from docs/allocator.md, such as "footer" */
  size_t offset;    /* of the word at fault, from the start of the heap */
  unsigned long long expected;
  unsigned long long actual;
};

/* Like mm_check, and describes the first broken rule when it returns 0. */
int mm_check_report(struct mm_violation* violation);

/* Prints the blocks and the free lists to standard error. It is safe on a corrupted heap, and
 * allocates nothing, so it can be called from a debugger. */
void mm_dump(void);

/* Calls `visit` for each block of each free list, in order. A list has a kind, such as "bin", and a
 * number. Returns 0, and visits nothing, if the heap is not consistent. */
typedef void (*mm_list_visitor)(void* context, const char* list, size_t number, const void* block,
                                size_t size);
int mm_visit_lists(mm_list_visitor visit, void* context);

#ifdef __cplusplus
}
#endif

#endif
