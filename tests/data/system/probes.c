/* Each malloc of 77 bytes asks the system what the variable PROBE says, and asserts on the answer.
 */
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

#define IS(name) (strcmp(getenv("PROBE"), name) == 0)

static volatile int signals;
static void count_signal(int signal) { signals += signal == SIGUSR1; }

static void ids(void) {
  assert(getpid() >= 1 << 22 && gettid() >= 1 << 22);
  assert(syscall(SYS_getpid) == getpid() && syscall(SYS_gettid) == gettid());
  assert(kill(getpid(), 0) == 0 && kill(getpid(), SIGCHLD) == 0);
  assert(kill(getppid(), 0) == -1 && errno == EPERM);
  assert(getpgid(getpid()) == getpgrp());
  struct rlimit limit;
  assert(prlimit(getpid(), RLIMIT_STACK, NULL, &limit) == 0);
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/statm", getpid());
  assert(open(path, O_RDONLY) >= 0);
  snprintf(path, sizeof path, "/proc/self/task/%d/stat", gettid());
  assert(fopen(path, "r") != NULL);
  signals = 0;
  signal(SIGUSR1, count_signal);
  kill(getpid(), SIGUSR1);
  tgkill(getpid(), gettid(), SIGUSR1);
  pthread_kill(pthread_self(), SIGUSR1);
  assert(signals == 3);
}

static void processors(void) {
  unsigned by_libc = 9, by_number = 9, node = 9;
  assert(getcpu(&by_libc, &node) == 0 && syscall(SYS_getcpu, &by_number, NULL, NULL) == 0);
  const unsigned expected = (gettid() - getpid()) % sysconf(_SC_NPROCESSORS_ONLN);
  assert(sched_getcpu() == expected && by_libc == expected && by_number == expected && node == 0);
  /* No real machine would accept these. */
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(CPU_SETSIZE - 1, &set);
  assert(sched_setaffinity(gettid(), sizeof set, &set) == 0);
  assert(syscall(SYS_mbind, &set, 1, 99, NULL, 0, 0) == 0);
  assert(syscall(SYS_sched_getaffinity, gettid(), sizeof set, &set) > 0);
  assert(CPU_COUNT(&set) == sysconf(_SC_NPROCESSORS_ONLN));
}

static time_t seconds(void) {
  struct timespec now;
  syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  return now.tv_sec;
}

/* It takes an hour on the target's clock, and no real time. */
#define TAKES_AN_HOUR(condition)                       \
  do {                                                 \
    const struct timespec end = {seconds() + 3600, 0}; \
    assert((condition) && seconds() == end.tv_sec);    \
  } while (0)

static void clocks(void) {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
  sem_t semaphore;
  mtx_t c11_mutex;
  cnd_t c11_condition;
  int word = 0;
  const struct timespec hour = {3600, 0}, invalid = {0, 1000000000};
  pthread_mutex_lock(&mutex);
  pthread_rwlock_rdlock(&shared);
  sem_init(&semaphore, 0, 0);
  mtx_init(&c11_mutex, mtx_timed);
  mtx_lock(&c11_mutex);
  cnd_init(&c11_condition);
  TAKES_AN_HOUR(pthread_mutex_timedlock(&mutex, &end) == ETIMEDOUT);
  TAKES_AN_HOUR(pthread_cond_clockwait(&condition, &mutex, CLOCK_MONOTONIC, &end) == ETIMEDOUT);
  TAKES_AN_HOUR(pthread_rwlock_clockwrlock(&shared, CLOCK_MONOTONIC, &end) == ETIMEDOUT);
  TAKES_AN_HOUR(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &end) == -1 && errno == ETIMEDOUT);
  TAKES_AN_HOUR(mtx_timedlock(&c11_mutex, &end) == thrd_timedout);
  TAKES_AN_HOUR(cnd_timedwait(&c11_condition, &c11_mutex, &end) == thrd_timedout);
  TAKES_AN_HOUR(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == 0);
  TAKES_AN_HOUR(nanosleep(&hour, NULL) == 0);
  TAKES_AN_HOUR(syscall(SYS_futex, &word, FUTEX_WAIT, 0, &hour) == -1 && errno == ETIMEDOUT);
  TAKES_AN_HOUR(syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 0, &end, NULL, -1) == -1);
  assert(syscall(SYS_futex, &word, FUTEX_WAIT, 1, NULL) == -1 && errno == EAGAIN);
  assert(pthread_mutex_timedlock(&mutex, &invalid) == EINVAL);
  mtx_unlock(&c11_mutex);
  pthread_rwlock_unlock(&shared);
  pthread_mutex_unlock(&mutex);
}

static int constructors_file;
__attribute__((constructor)) static void open_early(void) {
  constructors_file = open("/dev/null", O_RDONLY);
}

/* A few sequences of this would use up a process's descriptors. */
static void descriptors(void) {
  assert(fcntl(constructors_file, F_GETFD) >= 0);
  for (int round = 0, ends[2]; round < 30; ++round) {
    assert(open("/dev/null", O_RDONLY) >= 0 && openat(AT_FDCWD, "/dev/null", O_RDONLY) >= 0);
    assert(syscall(SYS_openat, AT_FDCWD, "/dev/null", O_RDONLY) >= 0);
    assert(memfd_create("", 0) >= 0 && syscall(SYS_memfd_create, "", 0) >= 0);
    assert(dup(constructors_file) >= 0 && fcntl(constructors_file, F_DUPFD, 0) >= 0);
    assert(fopen("/dev/null", "r") != NULL && pipe(ends) == 0 && eventfd(0, 0) >= 0);
  }
  const int file = dup(constructors_file);
  assert(close(file) == 0 && close(file) == -1 && errno == EBADF);
}

static void close_everything(void) {
  for (int file = 0; file < 64; ++file) {
    dup2(constructors_file, file);
    close(file);
    syscall(SYS_close, file);
  }
  closefrom(0);
  syscall(SYS_close_range, 0, ~0U, 0);
}

void probe(size_t size) {
  if (size != 77) return;
  if (IS("kill")) kill(getpid(), SIGABRT);
  if (IS("kill_for_good")) kill(getpid(), SIGKILL);
  if (IS("kill_group")) kill(0, SIGTERM);
  if (IS("raise")) raise(SIGTERM);
  if (IS("pthread_kill")) pthread_kill(pthread_self(), SIGABRT);
  if (IS("sigqueue")) sigqueue(getpid(), SIGABRT, (union sigval){0});
  if (IS("tgkill")) tgkill(getpid(), gettid(), SIGABRT);
  if (IS("SYS_kill")) syscall(SYS_kill, getpid(), SIGTERM);
  if (IS("SYS_tkill")) syscall(SYS_tkill, gettid(), SIGKILL);
  if (IS("ids")) ids();
  if (IS("processors")) processors();
  if (IS("clocks")) clocks();
  if (IS("descriptors")) descriptors();
  if (IS("close_everything")) close_everything();
}
