/* Sizes count units, no flag marks a block, and the free ones form a ring through a sentinel. */
#include "memlib.h"
#include "mm.h"

typedef struct unit {
  struct unit* next;
  size_t units;
} unit;

static unit sentinel;

int mm_init(void) {
  sentinel.next = &sentinel;
  return 0;
}

void* mm_malloc(size_t asked) {
  if (asked == 0 || asked > 1u << 28) return NULL;
  size_t units = (asked + sizeof(unit) - 1) / sizeof(unit) + 1;
  for (unit* before = &sentinel; before->next != &sentinel; before = before->next) {
    unit* hole = before->next;
    if (hole->units < units) continue;
    hole->units -= units;
    if (hole->units == 0) before->next = hole->next;
    unit* taken = hole + hole->units;
    taken->units = units;
    return taken + 1;
  }
  unit* fresh = mem_sbrk(units * sizeof(unit));
  if (fresh == (void*)-1) return NULL;
  fresh->units = units;
  return fresh + 1;
}

static void join_if_adjacent(unit* left) {
  if (left == &sentinel || left + left->units != left->next) return;
  left->units += left->next->units;
  left->next = left->next->next;
}

void mm_free(void* p) {
  if (!p) return;
  unit* freed = (unit*)p - 1;
  unit* before = &sentinel;
  while (before->next != &sentinel && before->next < freed) before = before->next;
  freed->next = before->next;
  before->next = freed;
  join_if_adjacent(freed);
  join_if_adjacent(before);
}
