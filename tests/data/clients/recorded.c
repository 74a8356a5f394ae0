/* Makes calls whose trace the tests know. The argument names one scenario. */
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void* shared;

static void* pass_blocks_on(void* unused) {
  for (size_t count = 0; count < 20000; count++) {
    void* block = __atomic_exchange_n(&shared, malloc(777), __ATOMIC_SEQ_CST);
    free(realloc(block, 1 + count % 2000));
  }
  return unused;
}

int main(int count, char** words) {
  void* block = malloc(100);
  if (strcmp(words[1], "calls") == 0) {
    free(NULL);
    free(calloc(3, 8));
    block = realloc(block, 200);
    if (realloc(block, SIZE_MAX / 2) || malloc(SIZE_MAX / 2)) return 1;
    free(block);
    block = memalign(64, 10);
    return posix_memalign(&block, 128, 20);
  }
  if (strcmp(words[1], "forks") == 0) {
    if (fork() == 0) {
      free(block);
      free(malloc(222));
      abort();
    }
    wait(NULL);
    free(block);
    return 0;
  }
  pthread_t threads[3];
  for (int index = 0; index < 3; index++)
    pthread_create(&threads[index], NULL, pass_blocks_on, NULL);
  for (int index = 0; index < 3; index++) pthread_join(threads[index], NULL);
  return 0;
}
