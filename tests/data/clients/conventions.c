/* What glibc's manual, POSIX and C ask of the allocation functions. */
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);
void* __libc_valloc(size_t);
void* __libc_pvalloc(size_t);
void __libc_free(void*);

#ifdef WRAPS_MALLOC
void* malloc(size_t size) { return __libc_malloc(size); }
void free(void* block) { __libc_free(block); }
#endif

#define FAILS_WITH(error, call) assert((errno = 0, (call) == NULL && errno == (error)))

static void refuses_what_is_impossible(void) {
  char* block = strdup("kept");
  for (size_t below = 0; below <= 8192; below += 8) {
    const size_t size = SIZE_MAX - below;
    FAILS_WITH(ENOMEM, malloc(size));
    FAILS_WITH(ENOMEM, calloc(1, size));
    FAILS_WITH(ENOMEM, realloc(block, size));
    FAILS_WITH(ENOMEM, memalign(4096, size));
    FAILS_WITH(ENOMEM, valloc(size));
    FAILS_WITH(ENOMEM, pvalloc(size));
  }
  FAILS_WITH(ENOMEM, malloc((size_t)PTRDIFF_MAX + 1));
  FAILS_WITH(ENOMEM, calloc(SIZE_MAX / 2 + 2, 2));
  FAILS_WITH(ENOMEM, reallocarray(block, SIZE_MAX / 2 + 1, 2));
  FAILS_WITH(ENOMEM, memalign(SIZE_MAX / 2 + 1, 1));
  FAILS_WITH(EINVAL, memalign(SIZE_MAX / 2 + 2, 1));
  FAILS_WITH(EINVAL, aligned_alloc(24, 48));
  assert(strcmp(block, "kept") == 0);
  free(block);
}

static void keeps_errno(void) {
  void* result = &result;
  errno = EDOM;
  assert(posix_memalign(&result, 4, 8) == EINVAL && posix_memalign(&result, 24, 8) == EINVAL);
  assert(posix_memalign(&result, 0, 8) == EINVAL);
  assert(posix_memalign(&result, 64, SIZE_MAX / 2) == ENOMEM && result == &result);
  for (size_t size = 1; size <= 64 << 20; size *= 4) free(realloc(malloc(size), 2 * size));
  free(NULL);
  assert(errno == EDOM);
}

static void serves_the_edges(void) {
  const size_t page = (size_t)getpagesize();
  void* blocks[] = {malloc(0), calloc(0, 0), realloc(NULL, 0), memalign(0, 0), pvalloc(0)};
  for (size_t index = 0; index < sizeof blocks / sizeof *blocks; index++) {
    assert(blocks[index] != NULL);
    for (size_t other = 0; other < index; other++) assert(blocks[other] != blocks[index]);
  }
  assert(realloc(blocks[0], 0) == NULL && malloc_usable_size(NULL) == 0);
  assert((uintptr_t)memalign(96, 1) % 128 == 0 && (uintptr_t)valloc(1) % page == 0);
  assert(malloc_usable_size(pvalloc(page + 1)) >= 2 * page);
}

static void has_one_heap_under_every_name(void) {
  void (*old_free)(void*) = (void (*)(void*))dlsym(RTLD_DEFAULT, "cfree");
  free(__libc_realloc(__libc_malloc(10), 1000));
  free(realloc(__libc_calloc(3, 10), 1000));
  free(__libc_memalign(64, 10));
  free(__libc_valloc(10));
  free(__libc_pvalloc(10));
  __libc_free(calloc(1, 10));
  old_free(malloc(10));
}

int main(void) {
  refuses_what_is_impossible();
  keeps_errno();
  serves_the_edges();
  has_one_heap_under_every_name();
  return 0;
}
