// A library registers fork handlers in its constructor, which runs before that of a preloaded
// malloc. They take the library's lock, and both they and a thread that holds it allocate.
// With -DLIBRARY this file is that library.
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

void start_library_thread(void);

#ifdef LIBRARY
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static sem_t has_mutex, is_forking, never;

// Some of these sizes miss a thread's cache.
static void allocate(void) {
  for (size_t size = 16; size <= 1 << 20; size *= 2) free(malloc(size));
}

static void before_fork(void) {
  sem_post(&is_forking);
  pthread_mutex_lock(&mutex);
  allocate();
}

static void after_fork(void) {
  allocate();
  pthread_mutex_unlock(&mutex);
}

static void* work(void* unused) {
  pthread_mutex_lock(&mutex);
  sem_post(&has_mutex);
  sem_wait(&is_forking);
  allocate();
  pthread_mutex_unlock(&mutex);
  sem_wait(&never);
  return unused;
}

__attribute__((constructor)) static void register_handlers(void) {
  sem_init(&has_mutex, 0, 0);
  sem_init(&is_forking, 0, 0);
  sem_init(&never, 0, 0);
  pthread_atfork(before_fork, after_fork, after_fork);
}

void start_library_thread(void) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, work, NULL) != 0) {
    fputs("SKIP: no thread can be started\n", stderr);
    _exit(2);
  }
  sem_wait(&has_mutex);
}
#else
int main(void) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  start_library_thread();
  fputs("STEP: fork\n", stderr);
  const pid_t child = fork();
  if (child == 0) _exit(0);
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) < 0) {
    fputs("SKIP: no process can be started\n", stderr);
    _exit(2);
  }
  if (status != 0) fputs("FAIL: the child ends inside its fork handlers\n", stderr);
  _exit(status != 0);
}
#endif
