/* A C program that loads a plugin, uses up its memory, and calls the function that is named. */
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/resource.h>

int main(int count, char** words) {
  void* plugin = dlopen(words[1], RTLD_NOW | RTLD_LOCAL);
  int (*function)(void) = plugin ? (int (*)(void))dlsym(plugin, words[2]) : NULL;
  const struct rlimit limit = {16 << 20, 16 << 20};
  if (!function || setrlimit(RLIMIT_DATA, &limit) != 0) return 2;
  for (size_t size = 1 << 20; size > 0; size = size > 2048 ? size / 2 : size - 8) {
    while (malloc(size)) continue;
  }
  return function() ? 0 : 1;
}
