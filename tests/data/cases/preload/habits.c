/* What programs take for granted of the system's malloc. Each habit exits with 0 on glibc.
 *   cc -O1 -fno-builtin -pthread habits.c -o habits
 *   LD_PRELOAD=libmm_preload.so ./habits HABIT          (no argument lists them) */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static long mebibytes(int field) { /* 0: address space, 1: resident */
  long pages[2] = {0, 0};
  FILE* file = fopen("/proc/self/statm", "r");
  if (!file || fscanf(file, "%ld %ld", pages, pages + 1) != 2) exit(2);
  fclose(file);
  return pages[field] * sysconf(_SC_PAGESIZE) >> 20;
}

static int at_most(long limit, long value, const char* what) {
  printf("%ld %s (at most %ld)\n", value, what, limit);
  return value > limit;
}

static pthread_barrier_t barrier;
static _Atomic long refused;
static int blocks_a_thread = 1;

static void* allocate_and_wait(void* unused) {
  int got_null = 0;
  for (int i = 0; i < blocks_a_thread; i++) got_null |= !malloc(100);
  refused += got_null;
  pthread_barrier_wait(&barrier);
  pause();
  return unused;
}

static void start_threads(int count) {
  pthread_attr_t small;
  pthread_t thread;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, 1 << 17);
  pthread_barrier_init(&barrier, NULL, count + 1);
  for (int i = 0; i < count; i++)
    if (pthread_create(&thread, &small, allocate_and_wait, NULL))
      exit(puts("a thread did not start") >= 0);
  pthread_barrier_wait(&barrier);
}

static int address_limit(void) { /* as after ulimit -v 1000000 */
  if (!getenv("LIMITED")) {
    setrlimit(RLIMIT_AS, &(struct rlimit){1024000000, 1024000000});
    setenv("LIMITED", "1", 1);
    return execl("/proc/self/exe", "habits", "address-limit", NULL);
  }
  blocks_a_thread = 2000;
  start_threads(32);
  return at_most(0, refused, "of 32 threads got NULL");
}

static int many_threads(void) {
  start_threads(2000);
  return at_most(65536, mebibytes(0), "MiB of address space for 2,000 threads");
}

static int lazy_calloc(void) {
  free(malloc(30 << 20));
  for (int i = 0; i < 100; i++) calloc(1, 10 << 20);
  return at_most(100, mebibytes(1), "MiB resident after calloc of 1,000 untouched MiB");
}

enum { BLOCKS = 300000 };
static void* blocks[BLOCKS];

static void* produce_and_sleep(void* unused) {
  for (int i = 0; i < BLOCKS; i++) blocks[i] = memset(malloc(1000), 1, 1000);
  pthread_barrier_wait(&barrier);
  pause();
  return unused;
}

static int sleeping_owner(void) {
  pthread_t thread;
  pthread_barrier_init(&barrier, NULL, 2);
  pthread_create(&thread, NULL, produce_and_sleep, NULL);
  pthread_barrier_wait(&barrier);
  for (int i = BLOCKS - 1; i >= 0; i--) free(blocks[i]);
  ((int (*)(size_t))dlsym(RTLD_DEFAULT, "malloc_trim"))(0);
  return at_most(50, mebibytes(1), "MiB resident after all is freed and trimmed");
}

static int stops(void (*misuse)(void)) {
  int status;
  if (fork() == 0) misuse(), _exit(0);
  wait(&status);
  return at_most(0, !(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT),
                 "misuse went on without an abort");
}

static void free_twice(void) {
  for (int i = 0; i < 1000; i++) blocks[i] = malloc(48);
  for (int i = 0; i < 1000; i += 2) free(blocks[i]);
  free(blocks[501]);
  free(blocks[501]);
}

static void free_inside(void) { free((char*)calloc(1, 4000) + 1024); }
static int double_free(void) { return stops(free_twice); }
static int wild_free(void) { return stops(free_inside); }

int main(int count, char** words) {
  static const struct {
    const char* name;
    int (*holds)(void);
  } habits[] = {{"address-limit", address_limit}, {"many-threads", many_threads},
                {"lazy-calloc", lazy_calloc},     {"sleeping-owner", sleeping_owner},
                {"double-free", double_free},     {"wild-free", wild_free}};
  for (size_t i = 0; i < sizeof habits / sizeof *habits; i++) {
    if (count == 1)
      puts(habits[i].name);
    else if (!strcmp(words[1], habits[i].name))
      return habits[i].holds();
  }
  return count > 1 ? 2 : 0;
}
