/* A malloc that stands in front of pthread_create, and gives each thread lists of its own there. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>

#define SPACE ((size_t)1 << 32)
#define HEADER 16
#define CLASSES 31

struct heap {
  _Atomic(void*) returned;
  void* lists[CLASSES];
  struct heap* next_orphan;
};
struct header {
  struct heap* owner;
  size_t size_class;
};

static char* start;
static atomic_size_t used;
static struct heap first_heap;
static struct heap* orphans;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static __thread struct heap* own;

static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }

__attribute__((constructor)) static void set_up(void) {
  if (start != NULL) return;
  start =
      mmap(NULL, SPACE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  own = &first_heap;
  pthread_atfork(lock, unlock, unlock);
}

static void* carve(size_t size) {
  const size_t offset = atomic_fetch_add(&used, size);
  return start != MAP_FAILED && offset + size <= SPACE ? start + offset : NULL;
}

static void put(void* block) {
  void** list = &own->lists[((struct header*)block)[-1].size_class];
  *(void**)block = *list;
  *list = block;
}

void* malloc(size_t size) {
  set_up();
  if (size > (size_t)1 << (CLASSES - 1)) return NULL;
  for (void *block = atomic_exchange(&own->returned, NULL), *next; block != NULL; block = next) {
    next = *(void**)block;
    put(block);
  }
  size_t size_class = 4;
  while ((size_t)1 << size_class < size) ++size_class;
  void* block = own->lists[size_class];
  if (block != NULL) {
    own->lists[size_class] = *(void**)block;
    return block;
  }
  struct header* header = carve(HEADER + ((size_t)1 << size_class));
  if (header == NULL) return NULL;
  *header = (struct header){own, size_class};
  return header + 1;
}

void free(void* block) {
  if (block == NULL) return;
  struct heap* owner = ((struct header*)block)[-1].owner;
  if (owner == own) {
    put(block);
    return;
  }
  void* head = atomic_load(&owner->returned);
  do *(void**)block = head;
  while (!atomic_compare_exchange_weak(&owner->returned, &head, block));
}

struct errand {
  void* (*body)(void*);
  void* argument;
};

static struct heap* adopt(void) {
  lock();
  struct heap* heap = orphans;
  if (heap != NULL) orphans = heap->next_orphan;
  unlock();
  return heap != NULL ? heap : carve((sizeof(struct heap) + HEADER - 1) / HEADER * HEADER);
}

static void abandon(void) {
  lock();
  own->next_orphan = orphans;
  orphans = own;
  unlock();
}

static void* live(void* given) {
  const struct errand errand = *(struct errand*)given;
  own = adopt();
  free(given);
  void* result = errand.body(errand.argument);
  abandon();
  return result;
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) {
  __typeof__(pthread_create)* real = dlsym(RTLD_NEXT, "pthread_create");
  struct errand* errand = malloc(sizeof *errand);
  if (errand == NULL) return -1;
  *errand = (struct errand){body, argument};
  return real(thread, attributes, live, errand);
}
