#include "memlib.h"
#include <sys/mman.h>
void mem_init(void) {}
void* mem_map(size_t length) {
  void* pages = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return pages == MAP_FAILED ? NULL : pages;
}
void mem_unmap(void* pages, size_t length) { munmap(pages, length); }
