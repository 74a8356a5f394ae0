// The process heap under ThreadSanitizer, which needs malloc for itself: so it is called by name.
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <cstring>
#include <mutex>
#include <thread>
#include <vector>

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/process_heap.hpp"
#include "checker/rules/heap_check.hpp"
#include "support/random.hpp"

namespace heapwright::preload {
namespace {

// A block starts with its size, and ends in that number's low byte.
void* labelled(void* block, std::size_t size) {
  std::memcpy(block, &size, sizeof size);
  static_cast<unsigned char*>(block)[size - 1] = static_cast<unsigned char>(size);
  return block;
}

void expect_intact(void* block) {
  std::size_t size = 0;
  std::memcpy(&size, block, sizeof size);
  ASSERT_GE(usable_size(block), size);
  EXPECT_EQ(static_cast<unsigned char*>(block)[size - 1], static_cast<unsigned char>(size));
}

void expect_sound_arenas() {
  for (Arena* arena : arenas::all()) {
    const Guard guard(arena->lock());
    EXPECT_FALSE(mm::check(arena->heap(), arena->key()));
  }
}

TEST(ProcessHeap, ThreadsComeAndGoAndPassBlocksOn) {
  constexpr std::size_t kThreads = 4;
  std::array<std::atomic<void*>, 512> shared{};
  const auto work = [&](std::uint64_t seed) {
    Random random(seed);
    for (int count = 0; count < 10'000; ++count) {
      const std::size_t size = 9 + random.up_to_bits(random.percent(1) ? 19 : 10);
      void* block = shared[random.below(shared.size())].exchange(nullptr);
      if (block != nullptr) expect_intact(block);
      block = block != nullptr ? resize(block, size)
                               : allocate_aligned(random.percent(5) ? 256 : 16, size);
      release(shared[random.below(shared.size())].exchange(labelled(block, size)));
    }
    expect_sound_arenas();
  };
  for (std::uint64_t generation = 0; generation < 6; ++generation) {
    std::vector<std::jthread> threads(kThreads);
    for (std::size_t index = 0; index < kThreads; ++index)
      threads[index] = std::jthread(work, generation * kThreads + index);
  }
  EXPECT_LE(arenas::all().size(), kThreads + 1);
}

TEST(ProcessHeap, ArenasStaySoundWhileAnotherThreadTrims) {
  const std::jthread trimmer([](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      trim();
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });
  Random random(1);
  std::array<void*, 256> blocks{};
  for (int count = 0; count < 10'000; ++count) {
    void*& block = blocks[random.below(blocks.size())];
    if (block != nullptr) expect_intact(block);
    release(block);
    const std::size_t size = 9 + random.up_to_bits(17);
    block = allocate_zeroed(size);
    EXPECT_EQ(static_cast<char*>(block)[size - 1], 0);
    labelled(block, size);
  }
  expect_sound_arenas();
}

TEST(ProcessHeap, TheCheckFindsABrokenSeal) {
  Arena& arena = *arenas::add(0);
  const mm::Slots slots = arena.take_slots(2);
  std::byte* chain = slots.first;
  arena.release_chain(chain, 1);
  EXPECT_FALSE(mm::check(arena.heap(), arena.key()));
  slots.first[mm::kTagSize] ^= std::byte{16};
  EXPECT_STREQ(name_of(mm::check(arena.heap(), arena.key()).value().rule), "run");
  slots.first[mm::kTagSize] ^= std::byte{16};
}

}  // namespace
}  // namespace heapwright::preload
