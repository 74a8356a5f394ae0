#include <stddef.h>
int mm_init(void);
void* mm_malloc(size_t size);
void mm_free(void* block);
void* mm_realloc(void* block, size_t size);
