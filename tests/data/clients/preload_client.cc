// What a program may expect of libmm_preload.so. The argument names one scenario.
#include <malloc.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cassert>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <new>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace {

constexpr size_t kMiB = 1 << 20;

size_t resident() {
  size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * 4096;
}

std::vector<void*> written_blocks(size_t size, size_t total) {
  std::vector<void*> blocks(total / size);
  for (void*& block : blocks) block = memset(malloc(size), 1, size);
  return blocks;
}

void follows_glibcs_errno() {
  const auto fails_with = [](int error, void* result) {
    return result == nullptr && std::exchange(errno, 0) == error;
  };
  void* block = malloc(10);
  assert(fails_with(ENOMEM, malloc(SIZE_MAX)) && fails_with(ENOMEM, pvalloc(SIZE_MAX)));
  assert(fails_with(ENOMEM, calloc(SIZE_MAX / 2, 3)));
  assert(fails_with(ENOMEM, reallocarray(block, SIZE_MAX / 2, 3)));
  assert(fails_with(EINVAL, memalign(SIZE_MAX, 1)));
  assert(posix_memalign(&block, 12, 1) == EINVAL && posix_memalign(&block, 64, SIZE_MAX) == ENOMEM);
  errno = EDOM;
  free(block);
  free(malloc(100 * kMiB));
  assert(errno == EDOM);
}

void serves_new() {
  struct alignas(4096) Page {};
  Page* pages = new Page[3];
  assert(reinterpret_cast<uintptr_t>(pages) % 4096 == 0);
  delete[] pages;
  operator delete(operator new(100), 100);
  assert(operator new(SIZE_MAX / 2, std::nothrow) == nullptr);
  static int handler_calls = 0;
  std::set_new_handler([] { ++handler_calls, std::set_new_handler(nullptr); });
  try {
    operator delete(operator new(SIZE_MAX / 2));
  } catch (const std::bad_alloc&) {
    ++handler_calls;
  }
  assert(handler_calls == 2);
}

void returns_pages() {
  const size_t before = resident();
  for (const size_t size : {size_t{200}, size_t{5000}, 64 * kMiB}) {
    const std::vector<void*> blocks = written_blocks(size, 256 * kMiB);
    assert(resident() > before + 170 * kMiB);
    for (void* block : blocks) free(block);
    assert(resident() < before + 85 * kMiB);
  }
}

void reuses_the_memory_of_threads() {
  const size_t before = resident();
  for (int count = 0; count < 200; ++count) {
    std::vector<void*> blocks;
    std::thread([&] { blocks = written_blocks(100, kMiB); }).join();
    for (void* block : blocks) free(block);
  }
  assert(resident() < before + 16 * kMiB);
}

void survives_fork() {
  std::atomic<void*> shared = nullptr;
  const auto churn = [&](const std::stop_token& stop) {
    for (size_t size = 0; !stop.stop_requested(); ++size)
      free(shared.exchange(malloc(size % 3000)));
  };
  const std::jthread threads[] = {std::jthread(churn), std::jthread(churn)};
  for (int count = 0; count < 50; ++count) {
    if (fork() == 0) {
      free(shared.exchange(nullptr));
      for (void* block : written_blocks(100, 100'000)) free(block);
      _exit(0);
    }
    int status = -1;
    wait(&status);
    assert(status == 0);
  }
}

}  // namespace

int main(int /*count*/, char** words) {
  const std::string scenario = words[1];
  // Only ours has no use for a header here, so this also shows that it was loaded.
  assert(malloc_usable_size(written_blocks(32, 32'000).back()) == 32);
  if (scenario == "errno")
    follows_glibcs_errno();
  else if (scenario == "new")
    serves_new();
  else if (scenario == "returns-pages")
    returns_pages();
  else if (scenario == "reuses-threads")
    reuses_the_memory_of_threads();
  else if (scenario == "forks")
    survives_fork();
  else
    return 2;
  puts("done");
}
