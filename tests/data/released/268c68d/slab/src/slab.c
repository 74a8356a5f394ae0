/* Blocks of two sizes, with names that no rule can guess. It traps unless every term of
 * heapwright.toml is kept. Each pool has small blocks in one half and large ones in the other. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "slab_config.h"

#define REQUIRE(condition) ((condition) ? (void)0 : __builtin_trap())

static void* spare[2];
static int pools, live;

static void push(void* block, size_t size) {
  *(void**)block = spare[size > kSmall];
  spare[size > kSmall] = block;
}

int annex(size_t length, char* pool) {
  REQUIRE(++pools <= POOLS && (uintptr_t)pool % 32 == 0);
  REQUIRE(length >= 1024 && length <= 16384 && length % 512 == 0);
  for (size_t at = 0; at < length / 2; at += kSmall) push(pool + at, kSmall);
  for (size_t at = length / 2; at < length; at += kLarge) push(pool + at, kLarge);
  return 0;
}

int found(int key, char* pool, size_t length) {
  REQUIRE(key == 7);
  spare[0] = spare[1] = NULL;
  pools = live = 0;
  return annex(length, pool);
}

void* lend(int key, size_t size) {
  REQUIRE(key == 7 && size != 0);
  void* block = size <= kLarge && live < kMaxBlocks ? spare[size > kSmall] : NULL;
  if (block == NULL) return NULL;
  spare[size > kSmall] = *(void**)block;
  live++;
  return block;
}

void repay(size_t size, void* block) {
  REQUIRE(block != NULL && size != 0 && size <= kLarge);
  push(block, size);
  live--;
}

void* swap(size_t size, size_t old_size, void* block) {
  REQUIRE(block != NULL);
  void* moved = lend(7, size);
  if (moved == NULL) return NULL;
  memcpy(moved, block, size < old_size ? size : old_size);
  repay(old_size, block);
  return moved;
}
