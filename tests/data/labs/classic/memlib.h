#include <stddef.h>

void* mem_sbrk(int increment);
