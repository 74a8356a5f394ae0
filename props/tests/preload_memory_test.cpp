// What the process heap holds beyond the program's own blocks, with real threads and real pages.
#include <gtest/gtest.h>

#include <cstring>
#include <fstream>
#include <functional>
#include <latch>
#include <semaphore>
#include <string>
#include <thread>
#include <vector>

#include "allocator/preload/process_heap.hpp"
#include "support/random.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kKiB = 1024;
constexpr std::size_t kMiB = kKiB * kKiB;

void allocate_and_free(std::size_t count, const std::function<std::size_t()>& size) {
  std::vector<void*> blocks(count);
  for (void*& block : blocks) block = allocate(size());
  for (void* block : blocks) release(block);
}

// Of 200 threads, which each do the work three times and then sleep.
std::size_t mean_held_after(const std::function<void()>& work) {
  constexpr std::size_t kThreads = 200;
  std::size_t held = 0;
  std::binary_semaphore has_worked(0);
  std::latch may_end(1);
  std::vector<std::jthread> threads(kThreads);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int round = 0; round < 3; ++round) work();
      held += thread_cache->held_bytes();
      has_worked.release();
      may_end.wait();
    });
    has_worked.acquire();
  }
  may_end.count_down();
  return held / kThreads;
}

TEST(Memory, ThreadsThatDoLittleAndThenSleepHoldLittle) {
  Random random(1);
  const auto large = [&] { return random.between(20'000, 100'000); };
  const auto of_many_classes = [&] { return 8 + random.up_to_bits(14); };
  EXPECT_LT(mean_held_after([&] { allocate_and_free(4, large); }), 4 * kKiB);
  EXPECT_LT(mean_held_after([&] { allocate_and_free(500, [] { return 64; }); }), 12 * kKiB);
  EXPECT_LT(mean_held_after([&] { allocate_and_free(100, of_many_classes); }), 32 * kKiB);
}

// Each size earns room, so with no limit the cache would keep the blocks of all of them.
TEST(Memory, ACacheGivesWayBeforeTheHeapGrows) {
  constexpr std::size_t kLive = 512 * kKiB;
  std::jthread([] {
    release(allocate(1));
    Arena& arena = *arenas::add(0);
    move_thread_to(arena);
    for (int cycle = 0; cycle < 20; ++cycle) {
      for (std::size_t size = 2 * kKiB; size <= 64 * kKiB; size *= 2)
        allocate_and_free(kLive / size, [=] { return size; });
    }
    EXPECT_LT(arena.usage().heap_bytes, 2 * kLive);
  }).join();
}

TEST(Memory, OnlyACloseClassStandsInForAnother) {
  std::jthread([] {
    void* const block = allocate(4096);
    release(block);
    void* const much_smaller = allocate(3000);
    EXPECT_NE(much_smaller, block);
    EXPECT_EQ(allocate(3800), block);
    release(much_smaller);
    release(block);
  }).join();
}

bool asks_for_huge_pages(const void* block) {
  std::ifstream maps("/proc/self/smaps");
  bool is_its_mapping = false;
  for (std::string line; std::getline(maps, line);) {
    if (is_its_mapping && line.starts_with("VmFlags:"))
      return line.find(" hg") != std::string::npos;
    char* dash = nullptr;
    const std::uintptr_t start = std::strtoul(line.c_str(), &dash, 16);
    if (*dash != '-') continue;
    is_its_mapping =
        start <= address_of(block) && address_of(block) < std::strtoul(dash + 1, nullptr, 16);
  }
  return false;
}

TEST(Memory, AMappedBlockGetsHugePagesOnlyAfterOneThatWasFilled) {
  std::string modes;
  std::getline(std::ifstream("/sys/kernel/mm/transparent_hugepage/enabled"), modes);
  if (modes.find("[madvise]") == std::string::npos) GTEST_SKIP() << "advice changes nothing here";
  constexpr std::size_t kSize = 33 * kMiB;
  const auto is_advised = [](std::size_t size, std::size_t written) {
    void* const block = std::memset(allocate(size), 1, written);
    const bool answer = asks_for_huge_pages(block);
    release(block);
    return answer;
  };
  is_advised(kSize, 0);
  EXPECT_FALSE(is_advised(kSize, kSize));
  EXPECT_TRUE(is_advised(kSize, kSize));
  EXPECT_FALSE(is_advised(3 * kSize, 0));
  EXPECT_FALSE(is_advised(kSize, 0));
}

}  // namespace
}  // namespace heapwright::preload
