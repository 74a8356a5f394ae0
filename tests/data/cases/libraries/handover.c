/* Freed cells travel between threads on lock-free lists. */
#include <errno.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { RANKS = 9, FRONT = 16 };
typedef struct cell {
  size_t span;
  struct cell* next;
} cell;
static cell* _Atomic shelf[RANKS];

static int rank_of(size_t span) {
  int r = 0;
  while (r < RANKS && (size_t)32 << r < span) r++;
  return r;
}

static cell* pages(size_t span) {
  void* p = mmap(NULL, span, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return p == MAP_FAILED ? NULL : p;
}

static void shelve(int r, cell* first, cell* last) {
  cell* top = atomic_load_explicit(&shelf[r], memory_order_relaxed);
  do last->next = top;
  while (!atomic_compare_exchange_weak_explicit(&shelf[r], &top, first, memory_order_release,
                                                memory_order_relaxed));
}

/* Takes the whole list, so there is no ABA, and puts back all but its first cell. */
static cell* unshelve(int r) {
  cell *c = atomic_exchange_explicit(&shelf[r], NULL, memory_order_acquire), *empty = NULL;
  if (!c || !c->next || atomic_compare_exchange_strong(&shelf[r], &empty, c->next)) return c;
  cell* last = c->next;
  while (last->next) last = last->next;
  shelve(r, c->next, last);
  return c;
}

void* malloc(size_t size) {
  if (size > PTRDIFF_MAX) return errno = ENOMEM, NULL;
  int r = rank_of(size + FRONT);
  size_t span = r < RANKS ? (size_t)32 << r : size + FRONT;
  cell* c = r < RANKS ? unshelve(r) : NULL;
  if (!c) {
    if (!(c = pages(span))) return NULL;
    for (size_t at = span; r < RANKS && at < 4096; at += span)
      shelve(r, (cell*)((char*)c + at), (cell*)((char*)c + at));
  }
  c->span = span;
  return (char*)c + FRONT;
}

void free(void* p) {
  if (!p) return;
  cell* c = (cell*)((char*)p - FRONT);
  int r = rank_of(c->span);
  if (r == RANKS)
    munmap(c, c->span);
  else
    shelve(r, c, c);
}

void* calloc(size_t count, size_t size) {
  if (size && count > SIZE_MAX / size) return errno = ENOMEM, NULL;
  void* volatile p = malloc(count * size);
  if (p && rank_of(count * size + FRONT) < RANKS) memset(p, 0, count * size);
  return p;
}

void* realloc(void* p, size_t size) {
  size_t room = p ? ((cell*)((char*)p - FRONT))->span - FRONT : 0;
  if (p && size <= room) return p;
  void* moved = malloc(size);
  if (moved && p) memcpy(moved, p, room), free(p);
  return moved;
}
