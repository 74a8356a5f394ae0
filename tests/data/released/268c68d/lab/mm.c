/* Two faults: init leaves the first tag unwritten, and malloc does not test for a full heap. */
#include "mm.h"
#include <stdint.h>
#include <string.h>
#include "memlib.h"

#define WORD 8
#define MIN_BLOCK 32
#define LARGEST ((size_t)1 << 30)

typedef struct node {
  struct node *next, *prev;
} node;
static node* free_list;
static char* first;

static size_t* header(void* p) { return (size_t*)p - 1; }
static size_t size_of(void* p) { return *header(p) & ~(size_t)15; }
static int used(void* p) { return *header(p) & 1; }
static char* after(void* p) { return (char*)p + size_of(p); }
static char* before(void* p) { return (char*)p - (header(p)[-1] & ~(size_t)15); }

static void mark(void* p, size_t size, int in_use) {
  *header(p) = size | in_use;
  *(size_t*)((char*)p + size - 2 * WORD) = size | in_use;
}

static void push(node* n) {
  n->prev = NULL;
  n->next = free_list;
  if (free_list) free_list->prev = n;
  free_list = n;
}

static void drop(node* n) {
  if (n->prev)
    n->prev->next = n->next;
  else
    free_list = n->next;
  if (n->next) n->next->prev = n->prev;
}

static void* merge(char* p) {
  size_t size = size_of(p);
  if (!used(after(p))) {
    drop((node*)after(p));
    size += size_of(after(p));
  }
  if (!(header(p)[-1] & 1)) {
    p = before(p);
    drop((node*)p);
    size += size_of(p);
  }
  mark(p, size, 0);
  push((node*)p);
  return p;
}

static void* grow(size_t size) {
  char* p = mem_sbrk(size);
  if (p == (void*)-1) return NULL;
  mark(p, size, 0);
  *header(after(p)) = 1;
  return merge(p);
}

static void* take(char* p, size_t size) {
  size_t rest = size_of(p) - size;
  drop((node*)p);
  if (rest < MIN_BLOCK) {
    mark(p, size + rest, 1);
    return p;
  }
  mark(p, size, 1);
  mark(after(p), rest, 0);
  push((node*)after(p));
  return p;
}

int mm_init(void) {
  size_t* start = mem_sbrk(2 * WORD);
  if (start == (void*)-1) return -1;
  start[1] = 1; /* FAULT */
  first = (char*)(start + 2);
  free_list = NULL;
  return 0;
}

void* mm_malloc(size_t asked) {
  if (asked == 0 || asked > LARGEST) return NULL;
  size_t size = (asked + 2 * WORD + 15) & ~(size_t)15;
  for (node* n = free_list; n; n = n->next)
    if (size_of(n) >= size) return take((char*)n, size);
  char* p = grow(size);
  return take(p, size); /* FAULT */
}

void mm_free(void* p) {
  if (!p) return;
  mark(p, size_of(p), 0);
  merge(p);
}

void* mm_realloc(void* p, size_t asked) {
  if (!p) return mm_malloc(asked);
  if (asked == 0) {
    mm_free(p);
    return NULL;
  }
  size_t held = size_of(p) - 2 * WORD;
  if (asked <= held) return p;
  void* moved = mm_malloc(asked);
  if (!moved) return NULL;
  memcpy(moved, p, held);
  mm_free(p);
  return moved;
}
