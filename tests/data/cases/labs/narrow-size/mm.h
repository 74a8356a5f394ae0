#include <stddef.h>
#include <stdint.h>
int mm_init(void);
void* mm_malloc(uint32_t size);
void mm_free(void* block);
void* mm_realloc(void* block, uint32_t size);
