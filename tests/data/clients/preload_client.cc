// What a program may expect of libmm_preload.so. The argument names one scenario.
#include <dlfcn.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <new>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace {

constexpr size_t kMiB = 1 << 20;

size_t resident() {
  size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * getpagesize();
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

// A thread replaces the blocks of one that sleeps, and so would otherwise have them all twice.
void takes_over_from_a_sleeping_thread() {
  std::vector<void*> blocks = written_blocks(200, 32 * kMiB);
  std::shuffle(blocks.begin(), blocks.end(), std::mt19937(1));
  const size_t before = mallinfo2().arena;
  std::thread([&] {
    for (void*& block : blocks) free(std::exchange(block, malloc(200)));
  }).join();
  assert(mallinfo2().arena < before + 4 * kMiB);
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

// What is freed among live blocks is tolerated at first, and goes back once it is old.
void purges_by_age() {
  const std::vector<void*> blocks = written_blocks(100'000, 128 * kMiB);
  const size_t full = resident();
  for (size_t index = 0; index < blocks.size() / 3; ++index) free(blocks[index]);
  for (int waits = 0; resident() > full - 30 * kMiB; ++waits) {
    assert(waits < 6000);
    usleep(10'000);
    for (int count = 0; count < 300; ++count) free(malloc(16));
  }
}

// calloc skips the pages that it knows to be zero, so they are mixed with dirty and trimmed ones.
void clears_what_is_dirty() {
  std::mt19937 random(1);
  std::vector<char*> blocks(64);
  for (int count = 0; count < 4000; ++count) {
    char*& block = blocks[random() % blocks.size()];
    const size_t size = 1 + random() % (size_t{1} << (10 + random() % 11));
    if (count % 4 == 0) {
      block = static_cast<char*>(realloc(block, size));
    } else if (count % 16 == 1) {
      free(std::exchange(block, static_cast<char*>(memalign(size_t{64} << random() % 12, size))));
    } else {
      free(std::exchange(block, static_cast<char*>(calloc(1, size))));
      assert(block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
    }
    memset(block, 0xff, malloc_usable_size(block));
    if (count % 100 == 0) malloc_trim(0);
  }
}

void reports_and_obeys() {
  const size_t before = mallinfo2().uordblks;
  const std::vector<void*> blocks = written_blocks(1000, 10 * kMiB);
  const struct mallinfo2 full = mallinfo2();
  assert(full.uordblks >= before + 10 * kMiB && full.uordblks < before + 11 * kMiB);
  assert(full.arena == full.uordblks + full.fordblks);
  const auto free_sized =
      reinterpret_cast<void (*)(void*, size_t)>(dlsym(RTLD_DEFAULT, "free_sized"));
  for (void* block : blocks) free_sized(block, 1000);
  assert(mallinfo2().uordblks < before + kMiB);
  assert(malloc_trim(0) == 1 && mallinfo2().keepcost == 0 && malloc_trim(0) == 0);

  assert(mallopt(M_MMAP_THRESHOLD, 16 * kMiB) == 1 && mallopt(12345, 1) == 0);
  void* in_heap = malloc(15 * kMiB);
  assert(mallinfo2().hblks == 0);
  void* mapped = aligned_alloc(64, 16 * kMiB);
  assert(mallinfo2().hblks == 1 && mallinfo2().hblkhd >= 16 * kMiB);
  reinterpret_cast<void (*)(void*, size_t, size_t)>(dlsym(RTLD_DEFAULT, "free_aligned_sized"))(
      mapped, 64, 16 * kMiB);
  assert(mallinfo2().hblks == 0);
  free(in_heap);
  malloc_stats();
}

void recovers_from_a_full_address_space() {
  std::vector<void*> blocks;
  blocks.reserve(1'000'000);
  const rlimit limit{256 * kMiB, 256 * kMiB};
  assert(setrlimit(RLIMIT_AS, &limit) == 0);
  for (const size_t size : {size_t{500}, size_t{70'000}, 3 * kMiB, size_t{500}, 40 * kMiB}) {
    while (void* block = malloc(size)) blocks.push_back(block);
    assert(errno == ENOMEM && blocks.size() * size > 150 * kMiB);
    for (void* block : blocks) free(block);
    blocks.clear();
  }
}

// The block that stays lies at the heap's end, where it would stop glibc.
void returns_addresses() {
  const rlimit limit{1024 * kMiB, 1024 * kMiB};
  assert(setrlimit(RLIMIT_AS, &limit) == 0);
  for (const size_t size : {size_t{70'000}, size_t{30'000}, size_t{100'000}}) {
    std::vector<void*> blocks(700 * kMiB / size);
    for (void*& block : blocks) assert((block = malloc(size)) != nullptr);
    blocks.pop_back();
    if (size == 30'000) std::shuffle(blocks.begin(), blocks.end(), std::mt19937(1));
    for (void* block : blocks) free(block);
    void* mapping = mmap(nullptr, 500 * kMiB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert(mapping != MAP_FAILED && munmap(mapping, 500 * kMiB) == 0);
  }
}

// Of mappings that have asked for huge pages, whether or not the kernel has had any.
size_t advised_bytes() {
  std::ifstream mappings("/proc/self/smaps");
  size_t total = 0;
  size_t kibibytes = 0;
  for (std::string line; std::getline(mappings, line);) {
    sscanf(line.c_str(), "Size: %zu", &kibibytes);
    if (line.starts_with("VmFlags:") && line.find(" hg") != std::string::npos) total += kibibytes;
  }
  return total * 1024;
}

void asks_for_huge_pages_only_for_a_dense_heap() {
  for (size_t count = 0; count < 1000; ++count) malloc(100'000);
  assert(advised_bytes() == 0);
  const std::vector<void*> blocks = written_blocks(1000, 96 * kMiB);
  if (access("/sys/kernel/mm/transparent_hugepage", F_OK) == 0) assert(advised_bytes() > 32 * kMiB);
  for (size_t index = 0; index < 1000; ++index) free(blocks[index]);
  malloc_trim(0);
  assert(advised_bytes() == 0);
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
  else if (scenario == "takes-over")
    takes_over_from_a_sleeping_thread();
  else if (scenario == "forks")
    survives_fork();
  else if (scenario == "purges-by-age")
    purges_by_age();
  else if (scenario == "calloc")
    clears_what_is_dirty();
  else if (scenario == "control")
    reports_and_obeys();
  else if (scenario == "full")
    recovers_from_a_full_address_space();
  else if (scenario == "returns-addresses")
    returns_addresses();
  else if (scenario == "huge-pages")
    asks_for_huge_pages_only_for_a_dense_heap();
  else
    return 2;
  puts("done");
}
