/* For a lab allocator that comes without its course's memlib.h: all the names that courses use. */
#ifndef HEAPWRIGHT_LAB_MEMLIB_H
#define HEAPWRIGHT_LAB_MEMLIB_H

#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

void mem_init(void);
void mem_deinit(void);
void mem_reset_brk(void);
uint64_t mem_read(const void* from, size_t size);
void mem_write(void* to, uint64_t value, size_t size);

void *mem_sbrk(intptr_t increment), *mm_sbrk(intptr_t increment);
void *mem_heap_lo(void), *mm_heap_lo(void);
void *mem_heap_hi(void), *mm_heap_hi(void);
size_t mem_heapsize(void), mm_heapsize(void);
size_t mem_pagesize(void), mm_pagesize(void);
void *mem_memcpy(void*to, const void*from, size_t size),
    *mm_memcpy(void*to, const void*from, size_t size);
void *mem_memset(void*to, int value, size_t size), *mm_memset(void*to, int value, size_t size);

#ifdef __cplusplus
}
#endif

#endif
