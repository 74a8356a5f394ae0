/* One contiguous region that grows at its end, with the interface of the CS:APP malloc lab. */
#ifndef HEAPWRIGHT_MEMLIB_H
#define HEAPWRIGHT_MEMLIB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Reserves address space and empties the region. Pages cost nothing until they are touched. */
void mem_init(void);

/* Instead of mem_init: reserves nothing, and takes address space from the kernel 5 MiB at a time,
 * for as long as the kernel gives it. */
void mem_init_in_steps(void);

void mem_deinit(void);

/* Returns the old break, or (void*)-1 with errno set to ENOMEM. The region never shrinks. */
void* mem_sbrk(intptr_t increment);

/* Empties the region but keeps its bytes. Call mm_init afterwards. */
void mem_reset_brk(void);

void* mem_heap_lo(void); /* the first byte */
void* mem_heap_hi(void); /* the last byte */
size_t mem_heapsize(void);
size_t mem_pagesize(void);

#ifdef __cplusplus
}
#endif

#endif
