#include <stdint.h>
#include <unistd.h>

#define MAX_HEAP (5 << 20)

static char *start, *next, *end;

void mem_init(void) { start = next = end = sbrk(0); }
size_t mem_heapsize(void) { return next - start; }

void* mem_sbrk(intptr_t increment) {
  if (increment > end - next) {
    intptr_t more = (increment / MAX_HEAP + 1) * MAX_HEAP;
    if (sbrk(more) == (void*)-1) return (void*)-1;
    end += more;
  }
  next += increment;
  return next - increment;
}
