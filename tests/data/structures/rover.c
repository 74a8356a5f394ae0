/* An implicit list with next fit. Only free blocks have footers, and a flag stands in for the rest.
 */
#include "memlib.h"
#include "mm.h"

#define WORD 8
#define USED 1
#define LEFT_USED 2

static char* first;
static char* rover;

static size_t* header(char* p) { return (size_t*)p - 1; }
static size_t size_of(char* p) { return *header(p) & ~(size_t)15; }

static void mark_free(char* p, size_t size) {
  *header(p) = size | (*header(p) & LEFT_USED);
  header(p + size)[-1] = size;
  *header(p + size) &= ~(size_t)LEFT_USED;
}

static char* merge(char* p) {
  size_t size = size_of(p);
  if (!(*header(p + size) & USED)) size += size_of(p + size);
  if (!(*header(p) & LEFT_USED)) {
    size_t left = header(p)[-1];
    p -= left;
    size += left;
  }
  mark_free(p, size);
  if (rover > p && rover < p + size) rover = p;
  return p;
}

static char* grow(size_t size) {
  char* p = mem_sbrk(size);
  if (p == (char*)-1) return NULL;
  *header(p + size) = USED;
  mark_free(p, size);
  return merge(p);
}

static char* next_fit(size_t size) {
  char* p = rover;
  do {
    if (!(*header(p) & USED) && size_of(p) >= size) return p;
    p = size_of(p) == 0 ? first : p + size_of(p);
  } while (p != rover);
  return NULL;
}

int mm_init(void) {
  char* start = mem_sbrk(2 * WORD);
  if (start == (char*)-1) return -1;
  first = start + 2 * WORD;
  *header(first) = USED | LEFT_USED;
  rover = first;
  return 0;
}

void* mm_malloc(size_t asked) {
  if (asked == 0 || asked > 1u << 28) return NULL;
  size_t size = (asked + WORD + 15) & ~(size_t)15;
  char* p = next_fit(size);
  if (!p) p = grow(size);
  if (!p) return NULL;
  size_t rest = size_of(p) - size;
  *header(p) = size | USED | LEFT_USED;
  if (rest > 0) mark_free(p + size, rest);
  *header(p + size) |= LEFT_USED;
  rover = p;
  return p;
}

void mm_free(void* p) {
  if (!p) return;
  mark_free(p, size_of(p));
  merge(p);
}
