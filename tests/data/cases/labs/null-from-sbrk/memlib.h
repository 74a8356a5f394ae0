#include <stddef.h>
void mem_init(void);
void* mem_sbrk(size_t more); /* NULL if the heap is full */
void mem_reset_brk(void);
void* mem_heap_lo(void);
void* mem_heap_hi(void);
