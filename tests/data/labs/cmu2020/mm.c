/* CMU 2020: an explicit list with boundary tags. The tests plant their faults in copies of it. */
#include "mm.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "memlib.h"

#define WORD 8
#define MIN_BLOCK 32
#define MAX_REQUEST ((size_t)1 << 40)

typedef struct node {
  struct node *next, *previous;
} node_t;

static node_t* list;

static size_t* header(void* block) { return (size_t*)block - 1; }
static size_t size_of(void* block) { return *header(block) & ~(size_t)15; }
static bool is_used(void* block) { return *header(block) & 1; }
static void* after(void* block) { return (char*)block + size_of(block); }

static void set_tags(void* block, size_t size, bool used) {
  *header(block) = size | used;
  *(size_t*)((char*)block + size - 2 * WORD) = size | used;
}

static void unlist(node_t* node) {
  if (node->next) node->next->previous = node->previous;
  *(node->previous ? &node->previous->next : &list) = node->next;
}

static void* release(void* block, size_t size) {
  void* next = (char*)block + size;
  size_t footer_before = header(block)[-1];
  if (!is_used(next)) {
    unlist(next);
    size += size_of(next);
  }
  if (!(footer_before & 1)) {
    block = (char*)block - footer_before;
    unlist(block);
    size += footer_before;
  }
  set_tags(block, size, false);
  node_t* node = block;
  node->next = list;
  node->previous = NULL;
  if (list) list->previous = node;
  return list = node;
}

static void* grow(size_t size) {
  char* block = mem_sbrk(size);
  if (block == (char*)-1) return NULL;
  *header(block + size) = 1;
  return release(block, size);
}

bool mm_init(void) {
  size_t* start = mem_sbrk(2 * WORD);
  if (start == (size_t*)-1) return false;
  start[0] = start[1] = 1;
  list = NULL;
  return true;
}

void* mm_malloc(size_t request) {
  if (request == 0 || request > MAX_REQUEST) return NULL;
  size_t size = (request + 2 * WORD + 15) & ~(size_t)15;
  node_t* block = list;
  while (block && size_of(block) < size) block = block->next;
  if (!block) block = grow(size);
  if (!block) return NULL;
  unlist(block);
  size_t rest = size_of(block) - size;
  set_tags(block, rest < MIN_BLOCK ? size + rest : size, true);
  if (rest >= MIN_BLOCK) release(after(block), rest);
  return block;
}

void mm_free(void* block) {
  if (block) release(block, size_of(block));
}

size_t mm_usable_size(void* block) { return size_of(block) - 2 * WORD; }

void* mm_realloc(void* block, size_t request) {
  if (!block) return mm_malloc(request);
  size_t kept = size_of(block) - 2 * WORD;
  if (request <= kept) return block;
  void* moved = mm_malloc(request);
  if (!moved) return NULL;
  mem_memcpy(moved, block, kept);
  mm_free(block);
  return moved;
}

void* mm_calloc(size_t count, size_t size) {
  if (size != 0 && count > MAX_REQUEST / size) return NULL;
  void* block = mm_malloc(count * size);
  if (block) mem_memset(block, 0, count * size);
  return block;
}

bool mm_checkheap(int line) {
  for (char* block = (char*)mem_heap_lo() + 2 * WORD; size_of(block) > 0; block = after(block)) {
    if (!is_used(block) && !is_used(after(block))) return false;
  }
  return true;
}
