/* A malloc for threads: lists of equal blocks under one lock. */
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>

#define SPACE ((size_t)1 << 32)

static void* mem_sbrk(size_t increment) {
  static char* start;
  static size_t used;
  if (start == NULL)
    start = mmap(NULL, SPACE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
                 -1, 0);
  if (start == MAP_FAILED) start = NULL;
  if (start == NULL || increment > SPACE - used) return (void*)-1;
  used += increment;
  return start + used - increment;
}

#define ALIGNMENT 16
typedef void* link_t;
#define TO_LINK(block) (block)
#define FROM_LINK(link) (link)
#include "../classes.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }

__attribute__((constructor)) static void survive_fork(void) {
  pthread_atfork(lock, unlock, unlock);
}

void* realloc(void* block, size_t size) {
  lock();
  void* resized = resize(block, size);
  unlock();
  return resized;
}

void* malloc(size_t size) {
  lock();
  void* block = take(size);
  unlock();
  return block;
}

void free(void* block) {
  lock();
  give_back(block);
  unlock();
}
