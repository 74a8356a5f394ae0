// Many large blocks, of which every other one is freed, must not use up the mappings that Linux
// allows a process. With the argument "aligned", they are small blocks at large alignments.
// It touches none of their bytes. The allocator's own headers may take 600 MiB.
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

// The default of vm.max_map_count, and how many mappings a program has to be left with.
enum { USUAL_LIMIT = 65530, SPARE = 100, MOST_BLOCKS = 140000, SAMPLE = 1000 };

static void* blocks[MOST_BLOCKS];
static char text[1 << 16];

static void skip(const char* reason) {
  fprintf(stderr, "SKIP: %s\n", reason);
  _exit(2);
}

static long count_mappings(void) {
  const int file = open("/proc/self/maps", O_RDONLY);
  if (file < 0) skip("/proc cannot be read");
  long lines = 0;
  for (ssize_t length; (length = read(file, text, sizeof text)) > 0;) {
    char* end = text + length;
    for (char* at = text; (at = (char*)memchr(at, '\n', (size_t)(end - at))) != NULL; ++at) ++lines;
  }
  close(file);
  return lines;
}

static void require_room(size_t bytes) {
  const int file = open("/proc/sys/vm/max_map_count", O_RDONLY);
  if (read(file, text, 32) > 0 && atol(text) < USUAL_LIMIT) skip("vm.max_map_count is low here");
  close(file);
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  void* room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (room == MAP_FAILED) skip("the machine does not grant enough address space");
  munmap(room, bytes);
}

// Returns how many it got.
static int take_blocks(int count, int is_aligned) {
  int taken = 0;
  for (; taken < count; ++taken) {
    if (is_aligned ? posix_memalign(&blocks[taken], 256 << 10, 100) != 0
                   : (blocks[taken] = malloc(140000)) == NULL)
      break;
  }
  for (int index = 0; index < taken && !is_aligned; index += 2) free(blocks[index]);
  return taken;
}

// If a sample shows that, the rest need not be taken. It is taken in a child, since a free may
// change the size from which an allocator maps.
static int blocks_share_mappings(int wanted, int is_aligned) {
  const pid_t child = fork();
  if (child == 0) {
    const long before = count_mappings();
    take_blocks(SAMPLE, is_aligned);
    _exit((count_mappings() - before) * (wanted / SAMPLE) >= USUAL_LIMIT / 2);
  }
  int status = 1;
  if (child > 0) waitpid(child, &status, 0);
  return status == 0;
}

static void* do_nothing(void* unused) { return unused; }

int main(int count, char** words) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // A huge page for each header would make all of the address space resident.
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  require_room((size_t)40 << 30);
  const int is_aligned = count > 1 && strcmp(words[1], "aligned") == 0;
  const int wanted = is_aligned ? MOST_BLOCKS / 2 : MOST_BLOCKS;
  fputs(is_aligned ? "STEP: posix_memalign\n" : "STEP: malloc or free\n", stderr);

  if (blocks_share_mappings(wanted, is_aligned)) _exit(0);

  const int taken = take_blocks(wanted, is_aligned);
  const long mappings = count_mappings();
  if (mappings < USUAL_LIMIT - SPARE && taken < wanted) skip("the heap does not hold that many");
  if (mappings < USUAL_LIMIT - SPARE) _exit(0);
  fputs("STEP: pthread_create\n", stderr);
  pthread_t thread;
  const int error = pthread_create(&thread, NULL, do_nothing, NULL);
  fprintf(stderr, "FAIL: %d blocks leave %ld mappings, where the usual limit is %d%s\n", taken,
          mappings, USUAL_LIMIT, error != 0 ? ", and pthread_create fails" : "");
  _exit(1);
}
