/* A mistake that libmm_preload.so has to stop. Usage: preload_misuse MISTAKE SIZE */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static pthread_barrier_t is_freed;

static void* free_again(void* block) {
  pthread_barrier_wait(&is_freed);
  free(block);
  return NULL;
}

/* Starting a thread allocates, so it comes first. */
static void free_in_two_threads(void* block) {
  pthread_t thread;
  pthread_barrier_init(&is_freed, NULL, 2);
  pthread_create(&thread, NULL, free_again, block);
  free(block);
  pthread_barrier_wait(&is_freed);
  pthread_join(thread, NULL);
}

int main(int count, char** words) {
  if (count != 3) return 2;
  const char* mistake = words[1];
  const size_t size = strtoul(words[2], NULL, 10);
  static char* blocks[100];
  for (int index = 0; index < 100; ++index) blocks[index] = memset(malloc(size), 'x', size);
  char* block = blocks[50];
  _Alignas(16) char local[64] = {0};

  if (strcmp(mistake, "twice") == 0) {
    free(block);
    for (int index = 0; index < 40; index += 2) free(blocks[index]);
    free(block);
  } else if (strcmp(mistake, "twice-in-two-threads") == 0) {
    free_in_two_threads(block);
  } else if (strcmp(mistake, "realloc-freed") == 0) {
    free(block);
    free(realloc(block, size));
  } else if (strcmp(mistake, "inside") == 0) {
    free(block + 16);
  } else if (strcmp(mistake, "misaligned") == 0) {
    free(block + 1);
  } else if (strcmp(mistake, "stack") == 0) {
    free(local + 32);
  } else if (strcmp(mistake, "link") == 0) {
    free(block);
    const uintptr_t link[2] = {(uintptr_t)local, (uintptr_t)local};
    memcpy(block, link, sizeof link);
    for (int index = 0; index < 100; ++index) blocks[index] = malloc(size);
  } else if (strcmp(mistake, "none") == 0) {
    for (int index = 0; index < 100; ++index) free(blocks[index]);
  }
  return 0;
}
