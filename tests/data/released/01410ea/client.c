/* Written against the first release's headers, of which include/ has a copy. */
#include <assert.h>
#include <heapwright/memlib.h>
#include <heapwright/mm.h>
#include <stdint.h>
#include <string.h>

static void count(void* total, const char* list, size_t number, const void* block, size_t size) {
  *(size_t*)total += size;
}

int main(void) {
  mem_init();
  assert(mm_init() == 0);
  char* text = strcpy(mm_malloc(2000), "kept");
  char* zeros = mm_calloc(10, 10);
  text = mm_realloc(text, 5000);
  assert(strcmp(text, "kept") == 0 && zeros[99] == 0 && mm_usable_size(text) >= 5000);
  assert((uintptr_t)mm_memalign(256, 1) % 256 == 0);
  assert((char*)mem_heap_lo() < text && text < (char*)mem_heap_hi() && mem_pagesize() >= 4096);
  mm_free(text);

  struct mm_statistics statistics = mm_stats();
  assert(statistics.heap_bytes == mem_heapsize() && statistics.live_bytes >= 101);
  assert(statistics.utilisation > 0 && statistics.utilisation < 1);
  size_t listed = 0;
  struct mm_violation violation;
  assert(mm_visit_lists(count, &listed) && listed < mem_heapsize());
  assert(mm_check() && mm_check_report(&violation));
  mem_reset_brk();
  assert(mem_heapsize() == 0 && mem_sbrk(16) == mem_heap_lo());
  mem_deinit();
}
