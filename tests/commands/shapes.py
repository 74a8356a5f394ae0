"""One correct allocator in many shapes, made from the sample of a pool."""
import re
from pathlib import Path

from cases import CASES

SHORT_COPY = "memcpy(moved, p, held);", "memcpy(moved, p, held - 1);"
CARVE = re.compile(r"static void\* carve\(size_t size\) \{.*?\n\}\n", re.DOTALL)


def core(carve=None):
    """pool_init, pool_malloc, pool_free and pool_realloc, all static, over `carve` if one is given."""
    text = (CASES / "pools/correct.c").read_text().split("int heapwright_init")[0]
    text = text.replace("#include <heapwright/adapter.h>", "#include <stddef.h>")
    text = text.replace("#define WORD 8", "#define WORD sizeof(size_t)")
    text = re.sub(r"^(int |void\*? )pool_", r"static \1pool_", text, flags=re.MULTILINE)
    return CARVE.sub(lambda _: carve + "\n", text) if carve else text


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return str(path)


HANDLE = core() + """
typedef struct heap heap;
heap *heapCreate(void *memory, size_t bytes) { return pool_init(memory, bytes) == 0 ? memory : NULL; }
void *heapAllocate(heap *self, size_t amount) { return self ? pool_malloc(amount) : (void *)1; }
void heapFree(heap *self, void *p) { if (self) pool_free(p); }
void *heapRealloc(heap *self, void *p, size_t amount) { return self ? pool_realloc(p, amount) : (void *)1; }
"""

SIZED = core() + """
#include <stdlib.h>
struct arena { int is_ready; };
void arena_init(struct arena *self, char *start, char *end) { self->is_ready = pool_init(start, end - start) == 0; }
void *arena_alloc(struct arena *self, unsigned size) { return self->is_ready ? pool_malloc(size) : NULL; }
static void insist(void *p, size_t size) { if (p && (size == 0 || size > size_of(p))) abort(); }
void arena_free(struct arena *self, void *p, size_t size) { insist(p, size), pool_free(p); }
void *arena_realloc(struct arena *self, void *p, size_t old_size, unsigned size) {
  return insist(p, old_size), pool_realloc(p, size);
}
"""

FORWARDED_INIT = core() + """
static size_t assign(void *memory, size_t bytes) {
  if (first || pool_init(memory, bytes) != 0) return 0;
  return bytes;
}
size_t tiny_assignmem(void *memory, size_t bytes) { return assign(memory, bytes); }
void *tiny_malloc(size_t size) { return pool_malloc(size); }
void tiny_free(void *p) { pool_free(p); }
void *tiny_realloc(void *p, size_t size) { return pool_realloc(p, size); }
"""

LOCKED = core() + """
#include <pthread.h>
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int my_init(void *memory, size_t bytes) { return pool_init(memory, bytes); }
void *my_malloc(size_t size) {
  pthread_mutex_lock(&lock);
  void *p = pool_malloc(size);
  return pthread_mutex_unlock(&lock), p;
}
void my_free(void *p) {
  pthread_mutex_lock(&lock);
  pool_free(p);
  pthread_mutex_unlock(&lock);
}
"""

FIRMWARE = core() + """
#include <stdint.h>
static uint8_t ucHeap[40000];
void vTaskSuspendAll(void);
void vNeverCalled(void);
void vPortReport(void) { vNeverCalled(); }
void *pvPortMalloc(size_t xSize) {
  vTaskSuspendAll();
  if (!first) pool_init(ucHeap, sizeof ucHeap);
  return pool_malloc(xSize);
}
void vPortFree(void *pv) { pool_free(pv); }
void *pvPortRealloc(void *pv, size_t xSize) { return pv ? pool_realloc(pv, xSize) : pvPortMalloc(xSize); }
"""

MAPS_ONCE = core() + """
#include <sys/mman.h>
int Mem_Init(int sizeOfRegion) {
  void *memory = mmap(NULL, sizeOfRegion, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return first || memory == MAP_FAILED ? -1 : pool_init(memory, sizeOfRegion);
}
void *Mem_Alloc(int size) { return pool_malloc(size); }
int Mem_Free(void *p) { return pool_free(p), 0; }
void *Mem_Realloc(void *p, int size) { return pool_realloc(p, size); }
int main(void) { return Mem_Init(4096); }
"""

CONSTRUCTOR = core("#include <unistd.h>\nstatic void *carve(size_t size) { return sbrk(size); }") + """
__attribute__((constructor)) static void start(void) { pool_init(NULL, 0); }
void *my_malloc(size_t size) { return first ? pool_malloc(size) : NULL; }
void my_free(void *p) { pool_free(p); }
void *my_realloc(void *p, size_t size) { return p ? pool_realloc(p, size) : my_malloc(size); }
"""

# As in xv6: libc's names, but not its types.
NARROW_LIBC = core("char *sbrk(int);\nstatic void *carve(size_t size) { return sbrk(size); }") + """
static void *mm_malloc(unsigned size) { return first || pool_init(NULL, 0) == 0 ? pool_malloc(size) : NULL; }
void *malloc(unsigned size) { return mm_malloc(size); }
void free(void *p) { pool_free(p); }
void *realloc(void *p, unsigned size) { return p ? pool_realloc(p, size) : malloc(size); }
"""

MAPPER = core() + """
#include <sys/mman.h>
static int map_pool(size_t bytes) {
  void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return memory == MAP_FAILED ? -1 : pool_init(memory, bytes);
}
"""

POLICY_FIRST = MAPPER + """
enum method { FIRST_FIT, BEST_FIT };
struct fixed { int is_ready; };
int fx_new(struct fixed *self) { return self->is_ready = 0; }
int fx_init(struct fixed *self, enum method method, size_t initial) {
  self->is_ready = method == FIRST_FIT && map_pool(initial) == 0;
  return self->is_ready ? 0 : -1;
}
void *fx_malloc(struct fixed *self, size_t size) { return self->is_ready ? pool_malloc(size) : NULL; }
void fx_free(struct fixed *self, void *p) { if (self->is_ready) pool_free(p); }
void *fx_realloc(struct fixed *self, void *p, size_t size) { return self->is_ready ? pool_realloc(p, size) : NULL; }
"""

FILE_AND_LINE = core() + """
static double memory[1024];
void *mymalloc(size_t size, char *file, int line) {
  if (!first) pool_init(memory, sizeof memory);
  return pool_malloc(size);
}
void myfree(void *p, char *file, int line) { pool_free(p); }
void *myrealloc(void *p, size_t size, char *file, int line) { return p ? pool_realloc(p, size) : mymalloc(size, file, line); }
"""

WITH_A_TABLE = core() + """
#include <stdlib.h>
static void *table;
int initHeap(int size) {
  void *memory = malloc(size);
  return memory && (table = malloc(size / 4)) ? pool_init(memory, size) : -1;
}
void *myMalloc(int size) { return pool_malloc(size); }
void myFree(void *p) { pool_free(p); }
void *myRealloc(void *p, int size) { return pool_realloc(p, size); }
"""

POLICIES_FROM_1 = MAPPER + """
int umeminit(size_t sizeOfRegion, int allocationAlgo) { return allocationAlgo < 1 ? -1 : map_pool(sizeOfRegion); }
void *umalloc(size_t size) { return pool_malloc(size); }
void ufree(void *p) { pool_free(p); }
void *urealloc(void *p, size_t size) { return pool_realloc(p, size); }
"""

TWO_PLACES = core() + """
#include <sys/mman.h>
static int map_at(size_t at) {
  return mmap((void *)at, 65536, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == (void *)at;
}
int el_init(void) { return map_at(0x310000000000) && map_at(0x312000000000) ? pool_init((void *)0x312000000000, 65536) : -1; }
void *el_malloc(size_t size) { return ++*(int *)0x310000000000, pool_malloc(size); }
void el_free(void *p) { pool_free(p); }
void *el_realloc(void *p, size_t size) { return pool_realloc(p, size); }
"""

SHAPES = {"policies-from-1": POLICIES_FROM_1, "two-places": TWO_PLACES,
          "policy-first": POLICY_FIRST, "file-and-line": FILE_AND_LINE, "with-a-table": WITH_A_TABLE,
          "handle": HANDLE, "sized": SIZED, "forwarded-init": FORWARDED_INIT, "firmware": FIRMWARE, "maps-once": MAPS_ONCE,
          "constructor": CONSTRUCTOR, "narrow-libc": NARROW_LIBC}
