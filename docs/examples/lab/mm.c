/* The allocator of docs/tutorial.md: boundary tags, one free list and first fit.
 * It has one fault, on purpose. */
#include "mm.h"

#include <string.h>

#include "memlib.h"

#define TAG 4        /* a header or a footer: the block's size, and 1 if it is used */
#define MIN_BLOCK 24 /* two tags and two links */
#define CHUNK 4096   /* the least that the heap grows by */
#define MAX_REQUEST (1u << 30)

typedef struct Links {
  struct Links *next, *prev;
} Links;

static Links* free_list;

static unsigned* header(void* block) { return (unsigned*)block - 1; }
static size_t size_of(void* block) { return *header(block) & ~7u; }
static int is_used(void* block) { return *header(block) & 1; }
static void* right_of(void* block) { return (char*)block + size_of(block); }
static unsigned left_footer(void* block) { return header(block)[-1]; }

static void set_tags(void* block, size_t size, int used) {
  *header(block) = size | used;
  *(unsigned*)((char*)block + size - 2 * TAG) = size | used;
}

static void push(Links* block) {
  block->prev = NULL;
  block->next = free_list;
  if (free_list) free_list->prev = block;
  free_list = block;
}

static void unlink_block(Links* block) {
  if (block->next) block->next->prev = block->prev;
  if (block->prev) block->prev->next = block->next;
  if (free_list == block) free_list = block->next;
}

/* Frees a block, and merges it with its free neighbours. */
static void* release(void* block) {
  size_t size = size_of(block);
  void* right = right_of(block);
  if (!is_used(right)) {
    size += size_of(right);
  }
  if (!(left_footer(block) & 1)) {
    block = (char*)block - left_footer(block);
    unlink_block(block);
    size += size_of(block);
  }
  set_tags(block, size, 0);
  push(block);
  return block;
}

/* The old epilogue becomes the header of the new block. */
static void* grow(size_t size) {
  char* block = mem_sbrk(size);
  if (block == (void*)-1) return NULL;
  set_tags(block, size, 1);
  *header(block + size) = 1;
  return release(block);
}

static size_t block_size_for(size_t request) {
  size_t size = (request + 2 * TAG + 7) & ~(size_t)7;
  return size < MIN_BLOCK ? MIN_BLOCK : size;
}

int mm_init(void) {
  unsigned* start = mem_sbrk(2 * TAG);
  if (start == (void*)-1) return -1;
  start[0] = start[1] = 1; /* the prologue and the epilogue */
  free_list = NULL;
  return 0;
}

void* mm_malloc(size_t request) {
  if (request == 0 || request > MAX_REQUEST) return NULL;
  size_t size = block_size_for(request);
  Links* block = free_list;
  while (block && size_of(block) < size) block = block->next;
  if (!block) block = grow(size < CHUNK ? CHUNK : size);
  if (!block) return NULL;
  unlink_block(block);
  size_t rest = size_of(block) - size;
  if (rest < MIN_BLOCK) {
    set_tags(block, size + rest, 1);
  } else {
    set_tags(block, size, 1);
    set_tags(right_of(block), rest, 0);
    push(right_of(block));
  }
  return block;
}

void mm_free(void* block) {
  if (block) release(block);
}

void* mm_realloc(void* block, size_t request) {
  if (!block) return mm_malloc(request);
  if (request == 0) {
    mm_free(block);
    return NULL;
  }
  size_t payload = size_of(block) - 2 * TAG;
  if (request <= payload) return block;
  void* moved = mm_malloc(request);
  if (!moved) return NULL;
  memcpy(moved, block, payload);
  mm_free(block);
  return moved;
}
