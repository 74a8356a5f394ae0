/* A heap from a kernel's tree, without the headers of that tree. */
#include <kernel/config.h>
#include <kernel/types.h>
#include "board.h"

#ifdef K_USING_HEAP

struct cell {
  k_size_t length;
  struct cell* next;
};
static struct cell* cells;

K_INLINE k_word_t rounded(k_size_t size) { return K_ROUND_UP(size, K_ALIGNMENT); }

void heap_init(void* memory, k_size_t length) {
  k_word_t start = rounded((k_word_t)memory);
  cells = (struct cell*)start;
  cells->length = (length - (start - (k_word_t)memory)) / K_ALIGNMENT * K_ALIGNMENT;
  cells->next = K_NULL;
}

void* heap_alloc(k_size_t size) {
  k_size_t length = rounded(size) + sizeof(struct cell);
#if K_TRACE_LEVEL > 1
  k_trace(size);
#endif
  for (struct cell** link = &cells; *link != K_NULL && length > size; link = &(*link)->next) {
    struct cell* cell = *link;
    if (cell->length >= length + sizeof *cell) {
      cell->length -= length;
      cell = (struct cell*)((char*)cell + cell->length);
      cell->length = length;
      return cell + 1;
    }
  }
  return K_NULL;
}

void heap_free(void* block) {
  if (block == K_NULL) return;
  struct cell **link = &cells, *cell = (struct cell*)block - 1;
  while (*link != K_NULL && (char*)*link + (*link)->length < (char*)cell) link = &(*link)->next;
  cell->next = *link;
  if (*link != K_NULL && *link < cell) {
    (*link)->length += cell->length;
    cell = *link;
  }
  *link = cell;
  if ((char*)cell + cell->length == (char*)cell->next) {
    cell->length += cell->next->length;
    cell->next = cell->next->next;
  }
}

#endif
