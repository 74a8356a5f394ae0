/* A malloc for one thread that gives each block a mapping, and keeps a purged one for the next. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef NAME
#define NAME(name) name
#endif
#define LARGEST ((size_t)1 << 32)

/* It lies just below the block. */
typedef struct {
  char* start;
  size_t length;
} mapping;

static mapping spare;

static size_t round_up(size_t size, size_t unit) { return (size + unit - 1) & -unit; }
static size_t length_for(size_t bytes) { return round_up(bytes, getpagesize()); }
static mapping* mapping_of(void* block) { return (mapping*)block - 1; }

static char* zeroed_pages(size_t length) {
  if (spare.length == length) {
    spare.length = 0;
    return spare.start;
  }
  char* start = mmap(NULL, length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED) return NULL;
  if (mprotect(start, length, PROT_READ | PROT_WRITE) == 0) return start;
  munmap(start, length);
  return NULL;
}

static void* place(size_t alignment, size_t size) {
  if (size > LARGEST || alignment > LARGEST) return NULL;
  if (alignment < sizeof(mapping)) alignment = sizeof(mapping);
  size_t length = length_for(alignment + size + 1);
  char* start = zeroed_pages(length);
  if (start == NULL) return NULL;
  void* block = (void*)round_up((uintptr_t)start + sizeof(mapping), alignment);
  *mapping_of(block) = (mapping){start, length};
  return block;
}

int NAME(malloc_trim)(size_t padding) {
  if (spare.length == 0) return 0;
  munmap(spare.start, spare.length);
  spare = (mapping){NULL, 0};
  return 1;
}

static void give_back(mapping freed) {
  if (spare.length == 0 && madvise(freed.start, freed.length, MADV_DONTNEED) == 0) {
    spare = freed;
  } else {
    munmap(freed.start, freed.length);
  }
}

void* NAME(malloc)(size_t size) { return place(1, size); }

void NAME(free)(void* block) {
  if (block != NULL) give_back(*mapping_of(block));
}

void NAME(free_sized)(void* block, size_t size) {
  if (block != NULL && size >= mapping_of(block)->length) abort();
  NAME(free)(block);
}

void* NAME(calloc)(size_t count, size_t size) {
  return size != 0 && count > LARGEST / size ? NULL : place(1, count * size);
}

void* NAME(realloc)(void* block, size_t size) {
  if (block == NULL) return place(1, size);
  if (size > LARGEST) return NULL;
  mapping old = *mapping_of(block);
  size_t offset = (char*)block - old.start;
  size_t length = length_for(offset + size + 1);
  char* start = mremap(old.start, old.length, length, MREMAP_MAYMOVE);
  if (start == MAP_FAILED) return NULL;
  *mapping_of(start + offset) = (mapping){start, length};
  return start + offset;
}

void* NAME(reallocarray)(void* block, size_t count, size_t size) {
  if (size != 0 && count > SIZE_MAX / size) return NULL;
  return NAME(realloc)(block, count * size);
}

int NAME(posix_memalign)(void** result, size_t alignment, size_t size) {
  if (alignment < sizeof(void*) || (alignment & (alignment - 1)) != 0) return EINVAL;
  void* block = place(alignment, size);
  if (block == NULL) return ENOMEM;
  *result = block;
  return 0;
}
