/* First fit from a hint, below which no block is free. It merges free blocks as it passes them.
 * It is correct as it stands. Each macro below adds a function, a legal habit or a fault. */
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

typedef struct {
  size_t span, asked;
} tag;
static char *low, *high, *hint;
#define FREE SIZE_MAX
#define AT(address) ((tag*)(address))

static void start(char* pool, size_t length) {
#ifndef TRUSTS_ITS_START
  size_t skip = -(uintptr_t)pool & 15;
  pool += skip, length -= skip;
#endif
  hint = low = pool, high = pool + (length & ~(size_t)15);
  *AT(low) = (tag){high - low, FREE};
}

#if defined ARRAY
static char heap[32768] ARRAY;
void hp_init(void) { start(heap, sizeof heap); }
#elif defined GROWS
void hp_init(void) { start(sbrk(4096), 4096); }
#else
int hp_init(void* pool, size_t length) {
  if (length < 128) return -1;
  start(pool, length);
  return 0;
}
#endif

static size_t span_for(size_t size) { return (size + !size + sizeof(tag) + 15) & ~(size_t)15; }

static void cut(tag* block, size_t span) {
  if (block->span - span < 32) return;
  *AT((char*)block + span) = (tag){block->span - span, FREE};
  block->span = span;
}

static void absorb(tag* block) {
#ifndef NEVER_MERGES
  for (tag* next; (char*)(next = AT((char*)block + block->span)) < high && next->asked == FREE;) {
#ifdef KEEPS_SMALL_BLOCKS
    if (block->span == 32 || next->span == 32) break;
#endif
    block->span += next->span;
  }
#endif
}

void* hp_malloc(size_t size) {
#ifdef LARGEST
  if (size > LARGEST) return NULL;
#endif
#ifdef SHIFTS
  static volatile unsigned classes;
  classes |= 1u << size / SHIFTS % 33; /* SHIFTS */
#endif
#ifdef INDEXES
  static struct { int counts[8], more; } volatile use;
  use.counts[size / 100 % 9] += 1; /* INDEXES */
#endif
#ifdef SIGNED_ADDRESS
  if ((int)(uintptr_t)low < 0) return NULL;
#endif
  size_t holes = 0;
  for (char* at = hint; size < 1 << 28 && at < high; at += AT(at)->span) {
    if (AT(at)->asked != FREE) continue;
#ifndef MERGES_ON_FREE
    absorb(AT(at));
#endif
#ifdef BOUND
    if (++holes > BOUND) break;
#endif
    if (AT(at)->span < span_for(size)) continue;
    cut(AT(at), span_for(size));
    AT(at)->asked = size;
    while (hint < high && AT(hint)->asked != FREE) hint += AT(hint)->span;
    return AT(at) + 1;
  }
#ifdef GROWS
  if (size < 1 << 28 && sbrk(span_for(size)) != (void*)-1) {
    tag* block = AT(high);
    *block = (tag){span_for(size), size};
    high += block->span;
    return block + 1;
  }
#endif
#ifdef SETS_ERRNO
  errno = ENOMEM;
#endif
  return NULL;
}

void hp_free(void* payload) {
  if (!payload) return;
  tag* block = AT(payload) - 1;
  block->asked = FREE;
#ifdef MERGES_ON_FREE
  absorb(block); /* only with what follows */
#endif
#ifdef CLEARS_ERRNO
  errno = 0;
#endif
  if ((char*)block < hint) hint = (char*)block;
}

#if defined REALLOC_MACRO
enum { MAY_MOVE = 2 };
#define hp_realloc(payload, size) (hp_change(MAY_MOVE, (payload), size))
void* hp_change(int how, void* payload, size_t size) {
  if (how != MAY_MOVE) return NULL;
#elif defined REALLOC_FLAGS
void* hp_realloc_ex(void* payload, unsigned flags, size_t size) {
#else
void* hp_realloc(void* payload, size_t size) {
#endif
  if (!payload) return hp_malloc(size);
  tag* block = AT(payload) - 1;
  if (size <= block->span - sizeof(tag)) {
    block->asked = size;
#ifndef KEEPS_TAIL
    cut(block, span_for(size)); /* STALE_HINT */
#endif
#ifndef STALE_HINT
    if ((char*)block < hint) hint = (char*)block;
#endif
    return payload;
  }
  void* moved = hp_malloc(size);
#ifdef LOSES_A_BYTE
  if (moved && block->asked > 0) block->asked--;
#endif
  if (moved) memcpy(moved, payload, block->asked), hp_free(payload);
  return moved;
}

#ifdef ZEROED_FROM
void* hp_calloc(size_t count, size_t size) {
  void* payload = size && count > SIZE_MAX / size ? NULL : hp_malloc(count * size);
  return payload ? memset(payload, 0, count * size) : NULL;
}

void* hp_rezalloc(void* payload, size_t size) {
  tag* block = AT(payload) - 1;
  size_t kept = ZEROED_FROM;
  char* grown = hp_realloc(payload, size);
  if (grown && size > kept) memset(grown + kept, 0, size - kept);
  return grown;
}
#endif

#ifdef STATISTICS
struct counts {
  size_t blocks, holes, bytes;
};
void hp_count(struct counts* counts) {
  for (char* at = low; at STATISTICS high; at += AT(at)->span) counts->blocks++;
}
#endif

#ifdef ADDED
void hp_extend(size_t more) {
  if (more < 64) return;
  *AT(high) = (tag){(ADDED) & ~(size_t)15, FREE};
  high += AT(high)->span;
}
#endif
