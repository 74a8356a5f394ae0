// One thread is in getline, and holds its stream's lock. A second is in fflush(NULL), and waits for
// that stream with the list of streams locked. A third forks, and waits for the list. Only then
// does the line arrive, for which getline calls realloc.
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static sem_t is_reading, never;
static long flushing_thread, forking_thread;
static size_t bytes_left = 1 << 20;

static void announce(long* thread) {
  __atomic_store_n(thread, syscall(SYS_gettid), __ATOMIC_SEQ_CST);
}

static int is_running(long thread) {
  char path[64], status[512] = "";
  snprintf(path, sizeof path, "/proc/self/task/%ld/stat", thread);
  const int file = open(path, O_RDONLY);
  const ssize_t length = read(file, status, sizeof status - 1);
  close(file);
  return length > 0 && strrchr(status, ')')[2] != 'S';
}

static void wait_until_asleep(long* thread) {
  while (__atomic_load_n(thread, __ATOMIC_SEQ_CST) == 0 || is_running(*thread)) usleep(500);
}

static ssize_t read_long_line(void* is_first, char* buffer, size_t size) {
  if (*(int*)is_first) {
    *(int*)is_first = 0;
    sem_post(&is_reading);
    wait_until_asleep(&forking_thread);
  }
  if (size > bytes_left) size = bytes_left;
  bytes_left -= size;
  memset(buffer, 'x', size);
  return (ssize_t)size;
}

static void* read_line(void* stream) {
  char* line = NULL;
  size_t room = 0;
  if (getline(&line, &room, (FILE*)stream) < 0) sem_post(&is_reading);
  free(line);
  return NULL;
}

static void* flush_all(void* unused) {
  announce(&flushing_thread);
  fflush(NULL);
  sem_wait(&never);
  return unused;
}

static void require(int holds) {
  if (holds) return;
  fputs("SKIP: no stream, thread or process can be started\n", stderr);
  _exit(2);
}

int main(void) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sem_init(&is_reading, 0, 0);
  sem_init(&never, 0, 0);
  int is_first = 1;
  const cookie_io_functions_t functions = {read_long_line, NULL, NULL, NULL};
  FILE* stream = fopencookie(&is_first, "r", functions);
  pthread_t reader, flusher;
  require(stream != NULL && pthread_create(&reader, NULL, read_line, stream) == 0);
  sem_wait(&is_reading);
  // stdio is about to be locked, so this cannot wait until later.
  fputs("STEP: fork\n", stderr);
  require(pthread_create(&flusher, NULL, flush_all, NULL) == 0);
  wait_until_asleep(&flushing_thread);

  announce(&forking_thread);
  const pid_t child = fork();
  if (child == 0) _exit(0);
  require(child > 0);
  waitpid(child, NULL, 0);
  pthread_join(reader, NULL);
  _exit(0);
}
