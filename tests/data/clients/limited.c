/* Under `ulimit -v 1000000`, either libmm or the rest of the program may have most of the room. */
#include <heapwright/memlib.h>
#include <heapwright/mm.h>
#include <stdlib.h>

int main(void) {
  const size_t most = (size_t)700 << 20;
  mem_init();
  if (mm_init() != 0 || mm_malloc(100) == NULL) return 1;
  void* other = malloc(most);
  if (other == NULL) return 2;
  free(other);
  if (mm_malloc(most) == NULL) return 3;
  if (mm_malloc(most) != NULL) return 4;
  return mm_malloc(100) != NULL && mm_check() ? 0 : 5;
}
