// With no memory left at all, operator new has to throw std::bad_alloc, and its nothrow form has to
// return null. With -DHOST this file is a C program, which loads the rest as a plugin.
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef HOST
int main(int count, char** words) {
  void* plugin = dlopen(words[count - 1], RTLD_NOW | RTLD_LOCAL);
  if (plugin != NULL) ((void (*)(void))dlsym(plugin, "run_out_of_memory"))();
  fputs("SKIP: the plugin cannot be loaded\n", stderr);
  return 2;
}
#else
#include <new>

// The stack cannot grow once the limit is set.
static void grow_stack() {
  volatile char room[256 << 10];
  for (size_t left = sizeof room; left > 0; left -= 1024) room[left - 1] = 0;
}

static void use_up_memory() {
  // A limit of 0 on the data means none.
  const rlimit nothing{1, 1};
  if (setrlimit(RLIMIT_AS, &nothing) != 0 || setrlimit(RLIMIT_DATA, &nothing) != 0) {
    fputs("SKIP: memory cannot be limited\n", stderr);
    _exit(2);
  }
  for (size_t size = 64 << 20; size > 0; size = size > 1024 ? size / 2 : size - 8) {
    while (malloc(size) != nullptr) continue;
  }
}

template <typename Call>
static void expect_to_throw(const char* step, Call call) {
  fputs(step, stderr);
  try {
    while (call() != nullptr) continue;
  } catch (const std::bad_alloc&) {
    return;
  }
  fputs("FAIL: operator new returns null\n", stderr);
  _exit(1);
}

extern "C" void run_out_of_memory() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  // The first exception of a plugin allocates the C++ runtime's thread-local data.
  try {
    throw std::bad_alloc();
  } catch (const std::bad_alloc&) {
    grow_stack();
  }
  fputs("STEP: malloc\n", stderr);
  use_up_memory();
  expect_to_throw("STEP: operator new\n", [] { return operator new(64); });
  expect_to_throw("STEP: operator new[]\n", [] { return operator new[](64); });
  expect_to_throw("STEP: the aligned operator new\n",
                  [] { return operator new (64, std::align_val_t{64}); });
  fputs("STEP: the nothrow operator new\n", stderr);
  while (operator new(64, std::nothrow) != nullptr) continue;
  _exit(0);
}

int main() { run_out_of_memory(); }
#endif
