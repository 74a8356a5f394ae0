/* Size classes in the textbook's macro style: 4-byte tags, and links that are offsets. */
#include <string.h>
#include "memlib.h"
#include "mm.h"

#define WSIZE 4
#define DSIZE 8
#define MIN_BLOCK 16
#define CHUNK 1024
#define CLASSES 10

#define GET(p) (*(unsigned*)(p))
#define SIZE(p) (GET(p) & ~7u)
#define USED(p) (GET(p) & 1)

#define HDRP(bp) ((char*)(bp)-WSIZE)
#define FTRP(bp) ((char*)(bp) + SIZE(HDRP(bp)) - DSIZE)

#define NEXT_BLKP(bp) ((char*)(bp) + SIZE(HDRP(bp)))
#define PREV_BLKP(bp) ((char*)(bp)-SIZE((char*)(bp)-DSIZE))

#define SUCC(bp) GET(bp)
#define PRED(bp) GET((char*)(bp) + WSIZE)

static char* base;
static unsigned heads[CLASSES];

static int class_of(size_t size) {
  int index = 0;
  for (size /= 32; size > 0 && index < CLASSES - 1; size /= 2) ++index;
  return index;
}

static void insert(char* bp) {
  int index = class_of(SIZE(HDRP(bp)));
  unsigned offset = bp - base;
  SUCC(bp) = heads[index];
  PRED(bp) = 0;
  if (heads[index] != 0) PRED(base + heads[index]) = offset;
  heads[index] = offset;
}

static void unlink_block(char* bp) {
  if (PRED(bp) != 0) {
    SUCC(base + PRED(bp)) = SUCC(bp);
  } else {
    heads[class_of(SIZE(HDRP(bp)))] = SUCC(bp);
  }
  if (SUCC(bp) != 0) PRED(base + SUCC(bp)) = PRED(bp);
}

static char* coalesce(char* bp) {
  int left_used = USED(bp - DSIZE);
  int right_used = USED(HDRP(NEXT_BLKP(bp)));
  size_t size = SIZE(HDRP(bp));
  if (left_used && !right_used) {
    unlink_block(NEXT_BLKP(bp));
    size += SIZE(HDRP(NEXT_BLKP(bp)));
    GET(HDRP(bp)) = size;
    GET(FTRP(bp)) = size;
  } else if (!left_used && right_used) {
    unlink_block(PREV_BLKP(bp));
    size += SIZE(HDRP(PREV_BLKP(bp)));
    GET(FTRP(bp)) = size;
    bp = PREV_BLKP(bp);
    GET(HDRP(bp)) = size;
  } else if (!left_used) {
    unlink_block(PREV_BLKP(bp));
    unlink_block(NEXT_BLKP(bp));
    size += SIZE(HDRP(PREV_BLKP(bp))) + SIZE(HDRP(NEXT_BLKP(bp)));
    bp = PREV_BLKP(bp);
    GET(HDRP(bp)) = size;
    GET(FTRP(bp)) = size;
  }
  insert(bp);
  return bp;
}

static char* extend_heap(size_t size) {
  char* bp = mem_sbrk(size);
  if (bp == (char*)-1) return NULL;
  GET(HDRP(bp)) = size;
  GET(FTRP(bp)) = size;
  GET(HDRP(NEXT_BLKP(bp))) = 1;
  return coalesce(bp);
}

static char* find_fit(size_t size) {
  for (int index = class_of(size); index < CLASSES; ++index) {
    for (unsigned at = heads[index]; at != 0; at = SUCC(base + at)) {
      if (SIZE(HDRP(base + at)) >= size) return base + at;
    }
  }
  return NULL;
}

static void place(char* bp, size_t size) {
  size_t whole = SIZE(HDRP(bp));
  unlink_block(bp);
  if (whole - size >= MIN_BLOCK) {
    GET(HDRP(bp)) = size | 1;
    GET(FTRP(bp)) = size | 1;
    bp = NEXT_BLKP(bp);
    GET(HDRP(bp)) = whole - size;
    GET(FTRP(bp)) = whole - size;
    insert(bp);
  } else {
    GET(HDRP(bp)) = whole | 1;
    GET(FTRP(bp)) = whole | 1;
  }
}

static size_t block_size_for(size_t asked) {
  return asked <= DSIZE ? MIN_BLOCK : (asked + DSIZE + 7) / DSIZE * DSIZE;
}

int mm_init(void) {
  base = mem_sbrk(4 * WSIZE);
  if (base == (char*)-1) return -1;
  GET(base + WSIZE) = DSIZE | 1;
  GET(base + 2 * WSIZE) = DSIZE | 1;
  GET(base + 3 * WSIZE) = 1;
  for (int index = 0; index < CLASSES; ++index) {
    heads[index] = 0;
  }
  return 0;
}

void* mm_malloc(size_t asked) {
  if (asked == 0 || asked > 1u << 28) return NULL;
  size_t size = block_size_for(asked);
  char* bp = find_fit(size);
  if (!bp) bp = extend_heap(size > CHUNK ? size : CHUNK);
  if (!bp) return NULL;
  place(bp, size);
  return bp;
}

void mm_free(void* bp) {
  if (!bp) return;
  size_t size = SIZE(HDRP(bp));
  GET(HDRP(bp)) = size;
  GET(FTRP(bp)) = size;
  coalesce(bp);
}

void* mm_realloc(void* bp, size_t asked) {
  if (!bp) return mm_malloc(asked);
  if (asked > 1u << 28) return NULL;
  size_t size = block_size_for(asked);
  size_t held = SIZE(HDRP(bp));
  if (size <= held) return bp;
  char* next = NEXT_BLKP(bp);
  size_t both = held + SIZE(HDRP(next));
  if (!USED(HDRP(next)) && both >= size) {
    unlink_block(next);
    GET(HDRP(bp)) = both | 1;
    GET(FTRP(bp)) = both | 1;
    return bp;
  }
  void* moved = mm_malloc(asked);
  if (!moved) return NULL;
  memcpy(moved, bp, held - DSIZE);
  mm_free(bp);
  return moved;
}
