/* Correct. Hands out runs of 2^order page frames by their numbers, and never touches a page. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct frames {
  unsigned char* used;
  uint32_t count;
};

struct frames* frames_create(uint32_t page_count) {
  struct frames* frames = malloc(sizeof *frames);
  if (!frames) return NULL;
  frames->used = calloc(page_count, 1);
  frames->count = page_count;
  return frames;
}

void frames_destroy(struct frames* frames) {
  free(frames->used);
  free(frames);
}

bool frames_alloc(struct frames* frames, unsigned order, uint32_t* first) {
  if (order > 30) return false;
  uint32_t run = (uint32_t)1 << order;
  for (uint32_t at = 0; at + run <= frames->count; at += run) {
    if (memchr(frames->used + at, 1, run)) continue;
    memset(frames->used + at, 1, run);
    *first = at;
    return true;
  }
  return false;
}

void frames_free(struct frames* frames, uint32_t first, unsigned order) {
  memset(frames->used + first, 0, (size_t)1 << order);
}
