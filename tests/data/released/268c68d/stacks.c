/* Size classes on lock-free stacks, a cache for each thread, and mappings for large blocks.
 * Correct unless one of ABA, EXIT_LEAK, MAP_LEAK, MAP_REFUSED or USABLE is defined. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { CLASSES = 12, HEAD = 16, CACHED = 32 };
typedef struct block {
  size_t size;
  struct block* _Atomic next;
} block;
static _Atomic uint64_t stacks[CLASSES]; /* a count in the top 16 bits, an address below */
static __thread struct {
  block* first;
  int count;
} cache[CLASSES];
static __thread int known, ended;
static pthread_key_t key;

static block* address(uint64_t word) { return (block*)(word << 16 >> 16); }

static uint64_t next_word(uint64_t old, block* b) {
#ifdef ABA
  return (uint64_t)b; /* FAULT ABA: no count */
#endif
  return ((old >> 48) + 1) << 48 | (uint64_t)b;
}

static void push(int c, block* b) {
  uint64_t old = stacks[c];
  do b->next = address(old);
  while (!atomic_compare_exchange_weak(&stacks[c], &old, next_word(old, b)));
}

static block* pop(int c) {
  uint64_t old = stacks[c];
  while (address(old) &&
         !atomic_compare_exchange_weak(&stacks[c], &old, next_word(old, address(old)->next))) {
  } /* FAULT ABA */
  return address(old);
}

static void at_thread_end(void* unused) {
  ended = 1;
#ifdef EXIT_LEAK
  return; /* FAULT EXIT_LEAK */
#endif
  for (int c = 0; c < CLASSES; c++)
    for (block* b; (b = cache[c].first);) cache[c].first = b->next, push(c, b);
}

__attribute__((constructor)) static void start(void) { pthread_key_create(&key, at_thread_end); }

static block* map(size_t size) {
  void* pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
#ifdef MAP_REFUSED
  if (size < (1 << 20)) return pages; /* FAULT MAP_REFUSED */
#endif
  return pages == MAP_FAILED ? NULL : pages;
}

static int class_of(size_t size) {
  int c = 0;
  while (c < CLASSES && (size_t)32 << c < size) c++;
  return c;
}

void* malloc(size_t asked) {
  if (asked > PTRDIFF_MAX) return NULL;
  int c = class_of(asked + HEAD);
  size_t size = c < CLASSES ? (size_t)32 << c : (asked + HEAD + 4095) & ~(size_t)4095;
  block* b = NULL;
  if (c < CLASSES && (b = cache[c].first))
    cache[c].first = b->next, cache[c].count--;
  else if (c < CLASSES)
    b = pop(c);
  if (!b) {
    if (!(b = map(size < 4096 ? 4096 : size))) return NULL;
    for (size_t at = size; at < 4096; at += size) push(c, (block*)((char*)b + at));
  }
  b->size = size;
  return (char*)b + HEAD;
}

void free(void* p) {
  if (!p) return;
  block* b = (block*)((char*)p - HEAD);
  int c = class_of(b->size);
  if (c == CLASSES) {
#ifdef MAP_LEAK
    munmap(b, b->size - 4096); /* FAULT MAP_LEAK: the last page stays */
#else
    munmap(b, b->size);
#endif
    return;
  }
  if (!known) known = 1, pthread_setspecific(key, &key);
  if (ended || cache[c].count == CACHED)
    push(c, b);
  else
    b->next = cache[c].first, cache[c].first = b, cache[c].count++;
}

static size_t room(void* p) { return ((block*)((char*)p - HEAD))->size - HEAD; }

size_t malloc_usable_size(void* p) {
#ifdef USABLE
  if (p && room(p) == 1008) return 1024; /* FAULT USABLE */
#endif
  return p ? room(p) : 0;
}

void* calloc(size_t count, size_t size) {
  if (size && count > SIZE_MAX / size) return NULL;
  void* volatile p = malloc(count * size);
  if (p && class_of(count * size + HEAD) < CLASSES) memset(p, 0, count * size);
  return p;
}

void* realloc(void* p, size_t size) {
  if (p && size <= room(p)) return p;
  void* moved = malloc(size);
  if (moved && p) memcpy(moved, p, room(p)), free(p);
  return moved;
}
