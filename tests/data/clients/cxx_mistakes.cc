// A C++ client that does what its argument names. The tests look for the marked lines.
#include <alloca.h>
#include <dlfcn.h>
#include <malloc.h>
#include <pwd.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cassert>
#include <csignal>
#include <cstring>
#include <iostream>
#include <map>
#include <thread>
#include <vector>

#define SEPARATE [[gnu::noipa, gnu::optimize("no-optimize-sibling-calls")]] static

extern "C" [[gnu::weak]] void free_sized(void*, size_t);
extern "C" [[gnu::weak]] void free_aligned_sized(void*, size_t, size_t);

struct Base {
  int first;
};
struct Derived : Base {
  int rest[9];
};
struct Object {
  ~Object() {}
};
struct alignas(64) Wide {};
constexpr std::align_val_t kLine{64};

static const char* wanted;
static bool is(const char* name) { return std::strcmp(wanted, name) == 0; }

SEPARATE void pairs_wrongly() {
  if (is("array-delete")) delete new int[9];                            /* array-delete */
  if (is("objects-delete")) delete new Object[9];                       /* objects-delete */
  if (is("single-array-delete")) delete[] new int;                      /* single-array-delete */
  if (is("malloc-delete")) delete static_cast<int*>(malloc(4));         /* malloc-delete */
  if (is("new-free")) free(new int);                                    /* new-free */
  if (is("new-realloc")) free(realloc(new int, 8));                     /* new-realloc */
  if (is("base-delete")) delete static_cast<Base*>(new Derived);        /* base-delete */
  if (is("free-sized")) free_sized(malloc(10), 9);                      /* free-sized */
  if (is("unaligned-delete")) operator delete(operator new(8, kLine));  /* unaligned-delete */
  if (is("free-aligned")) free_aligned_sized(memalign(64, 64), 32, 64); /* free-aligned */
}

SEPARATE void pairs_rightly() {
  delete new Derived;
  delete[] new Object[9];
  delete[] new int[0];
  delete new Wide;
  delete[] new (std::nothrow) Wide[3];
  free_sized(realloc(calloc(3, 5), 20), 20);
  free_aligned_sized(aligned_alloc(8, 16), 8, 16);
  free(realloc(aligned_alloc(64, 64), 10));
}

SEPARATE void grow(std::vector<int>& numbers) { numbers.push_back(1); /* grows */ }

SEPARATE void writes_through_a_vector() {
  std::vector<int> numbers;
  grow(numbers); /* fills */
  volatile int* first = numbers.data();
  grow(numbers); /* fills again */
  *first = 2;
}

SEPARATE void writes_into_a_tree() {
  std::map<int, std::vector<int>> tree;
  for (int key = 0; key < 1000; ++key) tree[key].resize(1);
  volatile int* deepest = tree[999].data();
  tree.clear(); /* clears */
  *deepest = 2;
}

static void* volatile kept;

SEPARATE int compare(const void*, const void*) {
  kept = malloc(8); /* compares */
  return 0;
}

SEPARATE void sorts_in_a_frame_of_any_size(size_t size) {
  qsort(alloca(size), 2, 1, compare); /* sorts */
}

SEPARATE void handle(int) { free(kept); /* handles */ }

SEPARATE void has_odd_frames() {
  sorts_in_a_frame_of_any_size(100); /* calls odd frames */
  signal(SIGUSR1, handle);
  raise(SIGUSR1); /* raises */
  free(kept);
}

SEPARATE void uses_runtimes() {
  std::ios::sync_with_stdio(false);
  std::cout << "text" << std::endl;
  std::puts(strerror(-5));
  setlocale(LC_ALL, "C.UTF-8");
  setenv("NAME", "value", 1);
  const time_t now = 0;
  localtime(&now);
  getpwuid(0);
  dlopen("libm.so.6", RTLD_NOW);
  dlopen("libnowhere.so", RTLD_NOW);
  for (int count = 0; count < 100; ++count) atexit([] {});
  std::thread([] { free(malloc(1)); }).join();
}

SEPARATE void leaks_through_runtimes() {
  uses_runtimes();
  strdup("copy"); /* leaks a copy */
  alignas(std::string) char room[sizeof(std::string)];
  (new (room) std::string())->append(100, 'x');
}

SEPARATE void holds_many_blocks() {
  for (int count = 0; count < 40'000; ++count) assert(malloc(10) != nullptr);
  std::thread([] {}).join();
}

SEPARATE void reads_mallinfo() {
  const size_t before = mallinfo2().uordblks;
  void* block = malloc(1000);
  assert(mallinfo2().uordblks == before + 1000);
  free(block);
  assert(mallinfo2().uordblks == before);
}

// Each takes a block that any other may have left, and leaves another.
SEPARATE void swaps_blocks(unsigned seed, int rounds) {
  static std::atomic<void*> shared[64];
  for (int round = 0; round < rounds; ++round) {
    const size_t size = 1 + rand_r(&seed) % (round % 64 == 0 ? 400'000 : 300);
    void* block = shared[rand_r(&seed) % 64].exchange(calloc(1, size));
    free(round % 4 == 0 ? realloc(block, size + 20'000) : block);
  }
}

SEPARATE void forks_among_threads() {
  std::vector<std::thread> threads;
  for (unsigned seed = 0; seed < 4; ++seed) threads.emplace_back(swaps_blocks, seed, 3000);
  for (unsigned count = 0; count < 10; ++count) {
    if (fork() == 0) swaps_blocks(count, 200), exit(0);
    int status = 1;
    assert(wait(&status) > 0 && status == 0);
  }
  for (std::thread& thread : threads) thread.join();
}

// Most signals come while the heap is being changed or checked.
SEPARATE void exits_in_handlers() {
  for (unsigned count = 0; count < 30; ++count) {
    if (fork() == 0) {
      alarm(120);  // a deadlock fails the test
      signal(SIGPROF, [](int) { exit(0); });
      const itimerval soon{{}, {0, 1000}};
      setitimer(ITIMER_PROF, &soon, nullptr);
      for (;;) free(malloc(200'000 + count));
    }
    int status = 1;
    assert(wait(&status) > 0 && status == 0);
  }
}

int main(int count, char** words) {
  wanted = words[1];
  void (*run)() = is("right-pairs")              ? pairs_rightly
                  : is("vector")                 ? writes_through_a_vector
                  : is("tree")                   ? writes_into_a_tree
                  : is("odd-frames")             ? has_odd_frames
                  : is("uses-runtimes")          ? uses_runtimes
                  : is("leaks-through-runtimes") ? leaks_through_runtimes
                  : is("many-blocks")            ? holds_many_blocks
                  : is("exits-in-handlers")      ? exits_in_handlers
                  : is("mallinfo")               ? reads_mallinfo
                  : is("threads")                ? forks_among_threads
                                                 : pairs_wrongly;
  run(); /* runs */
  return 0;
}
