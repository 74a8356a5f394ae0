// A lab in C++, with names that are mangled.
#include <string.h>

#include "memlib.h"

#define ALIGNMENT 16
using link_t = void*;
#define TO_LINK(block) (block)
#define FROM_LINK(link) (link)
namespace classes {
#include "../classes.h"
}

int mm_init() {
  classes::forget_all();
  return 0;
}

void* mm_malloc(size_t size) { return classes::take(size); }
void mm_free(void* block) { classes::give_back(block); }
void* mm_realloc(void* block, size_t size) { return classes::resize(block, size); }
