/* Written against the headers of 268c68d, of which include/ has a copy. It relies on what they say
 * of edge cases and of a broken heap. */
#include <assert.h>
#include <errno.h>
#include <heapwright/memlib.h>
#include <heapwright/mm.h>
#include <stdint.h>
#include <string.h>

int main(void) {
  mem_init();
  assert(mm_init() == 0);
  assert(mm_malloc(SIZE_MAX) == NULL && mm_calloc(SIZE_MAX / 2, 4) == NULL);
  assert(mm_memalign(24, 1) == NULL && errno == EINVAL);
  assert(mm_usable_size(NULL) == 0);
  void* block = mm_realloc(NULL, 3000);
  assert(mm_usable_size(block) >= 3000 && mm_stats().live_bytes == mm_usable_size(block));
  assert(mm_realloc(block, 0) == NULL && mm_stats().live_bytes == 0);
  mm_free(NULL);
  assert(mm_check());
  mm_dump();

  memset(mem_heap_lo(), 0x5A, mem_heapsize());
  struct mm_violation violation;
  assert(!mm_check() && !mm_check_report(&violation));
  assert(strlen(violation.rule) > 0 && violation.offset < mem_heapsize());
  mem_deinit();
}
