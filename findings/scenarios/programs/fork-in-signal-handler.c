// A program with one thread allocates, while a timer's signal handler forks. The signal mostly
// arrives inside malloc or free. The child does nothing but exit.
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FORKS = 60, BLOCKS = 512 };

static volatile sig_atomic_t forks, has_failed;

static void fork_and_wait(int signal_number) {
  const int kept = errno;
  const pid_t child = fork();
  if (child == 0) _exit(0);
  if (child < 0 || waitpid(child, NULL, 0) < 0) has_failed = signal_number;
  forks = forks + 1;
  errno = kept;
}

int main(void) {
  static void* blocks[BLOCKS];
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  signal(SIGALRM, fork_and_wait);
  fputs("STEP: fork\n", stderr);
  unsigned random = 1;
  for (int round = 0; round < FORKS && !has_failed; ++round) {
    const struct itimerval once = {{0, 0}, {0, 200 + 5 * round}};
    setitimer(ITIMER_REAL, &once, NULL);
    while (forks == round) {
      random = random * 1664525 + 1013904223;
      void** block = &blocks[(random >> 23) % BLOCKS];
      free(*block);
      // Half of the sizes are too large for a thread's cache.
      *block = malloc(1 + (random >> 4) % (random & 1 << 22 ? 800 : 100000));
    }
  }
  if (has_failed) fputs("SKIP: no process can be started\n", stderr);
  _exit(has_failed ? 2 : 0);
}
