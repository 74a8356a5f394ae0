#include <stddef.h>
void mem_init(void);
void* mem_map(size_t length); /* NULL if refused */
void mem_unmap(void* pages, size_t length);
