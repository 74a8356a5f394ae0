#include "memlib.h"
#include <stdlib.h>
#define MAX_HEAP (20 * (1 << 20))
static char *low, *brk_now;
void mem_init(void) { low = brk_now = aligned_alloc(4096, MAX_HEAP); }
void mem_reset_brk(void) { brk_now = low; }
void* mem_heap_lo(void) { return low; }
void* mem_heap_hi(void) { return brk_now - 1; }
void* mem_sbrk(size_t more) {
  if (more > (size_t)(low + MAX_HEAP - brk_now)) return NULL;
  brk_now += more;
  return brk_now - more;
}
