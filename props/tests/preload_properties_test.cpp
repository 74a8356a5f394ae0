// The preload library, under the sanitizers and in the simulated system.
#include <algorithm>
#include <csignal>
#include <cstring>

#include "allocator/align.hpp"
#include "allocator/preload/options.hpp"
#include "fuzz/targets/preload_target.hpp"
#include "props/tests/holds.hpp"
#include "runtime/executor/executor.hpp"
#include "runtime/interposers/process.hpp"

namespace heapwright {
namespace {

// A case with threads and bursts is several times as long as one of libmm.
constexpr std::uint64_t kCost = 2;

class Preload : public testing::Test {
 protected:
  void begin() { executor.begin({.own_checker = Checking::kSmallHeaps}); }

  void finish() {
    const std::optional<Failure> failure = executor.finish().failure;
    if (failure) RC_FAIL(failure->message + "; " + failure->detail);
  }

  // Afterwards no call is paused, so the test may make its own.
  void use_heap(Level level) {
    begin();
    drive_heap_machine(executor, level);
    finish();
  }

  // What the library has said, if `calls` made it abort.
  static std::string last_words(const std::function<void()>& calls) {
    keep_target_output(true);
    const bool returned = guard::run(guard::kTicksPerSecond, calls);
    keep_target_output(false);
    const std::string words = take_target_output();
    return !returned && guard::last_interruption().code == SIGABRT ? words : "";
  }

  const PreloadFront front = preload_front();
  const EntryPoints& entry = front.entry;
  Executor& executor = preload_executor();
};

int any_of(std::vector<int> values) { return values[below(values.size())]; }

TEST_F(Preload, ItAgreesWithTheModel) {
  EXPECT_TRUE(holds([&] { run_heap_machine(executor, Level::kEdge); }, kCost));
}

TEST_F(Preload, ItAgreesWithTheModelUnderAnyOptions) {
  const auto property = [&] {
    begin();
    for (std::uint64_t count = below(5); count > 0; --count) {
      const int name =
          any_of({M_MMAP_THRESHOLD, M_MMAP_MAX, M_TRIM_THRESHOLD, M_ARENA_MAX, M_MXFAST, M_TOP_PAD,
                  M_ARENA_TEST, M_CHECK_ACTION, M_PERTURB, M_GRAIN});
      const int value = any_of({0, 1, 2, 2000, 1 << 20, -1});
      const bool is_refused = name == M_GRAIN || (name == M_PERTURB && value != 0) ||
                              (name == M_MMAP_THRESHOLD && value < 0);
      RC_ASSERT(front.mallopt(name, value) == (is_refused ? 0 : 1));
    }
    drive_heap_machine(executor, Level::kEdge);
    finish();
  };
  EXPECT_TRUE(holds(property, kCost));
}

TEST_F(Preload, ItsFiguresCoverWhatIsLive) {
  const auto property = [&] {
    use_heap(Level::kCore);
    const struct mallinfo2 info = front.mallinfo2();
    RC_ASSERT(info.uordblks + info.hblkhd >= executor.model().live_bytes());
    RC_ASSERT(info.uordblks + info.fordblks == info.arena);
    RC_ASSERT(info.keepcost <= info.fordblks);
    RC_ASSERT(static_cast<std::size_t>(front.mallinfo().uordblks) == info.uordblks);

    keep_target_output(true);
    front.malloc_stats();
    RC_ASSERT(front.malloc_info(0, stdout) == 0);
    RC_ASSERT(front.malloc_info(1, stdout) == -1);
    keep_target_output(false);
    const std::string text = take_target_output();
    for (const std::size_t figure : {info.arena, info.uordblks + info.hblkhd})
      RC_ASSERT(text.find(std::to_string(figure)) != std::string::npos);
  };
  EXPECT_TRUE(holds(property, 4 * kCost));
}

TEST_F(Preload, AMistakeIsStoppedInAnyHeap) {
  const auto property = [&] {
    use_heap(Level::kCore);
    const std::size_t size = 40 + below(std::uint64_t{16} << below(13));
    const std::uint64_t mistake = below(5);
    auto* block = static_cast<std::byte*>(entry.malloc(size));
    std::memset(block, static_cast<int>(below(256)), size);
    const std::string words = last_words([&] {
      if (mistake <= 1) entry.free(block);
      if (mistake == 0) entry.free(block);
      if (mistake == 1) entry.realloc(block, size + 1 + size / 2);
      if (mistake == 2) entry.free(block + 1);
      if (mistake == 3) entry.free(block + 16);
      if (mistake == 4) entry.free(&executor);
    });
    RC_ASSERT(words.starts_with("heapwright: invalid pointer") ||
              (mistake <= 1 && words.starts_with("heapwright: double free")));
  };
  EXPECT_TRUE(holds(property, kCost));
}

TEST_F(Preload, AWriteToAFreedLinkIsStopped) {
  const auto property = [&] {
    begin();
    auto* block = static_cast<std::byte*>(entry.malloc(1 + below(1024)));
    const std::size_t size = entry.usable_size(block);
    entry.free(block);
    block[below(16)] ^= std::byte{1} << below(8);
    const bool trims = below(2) == 0;
    RC_ASSERT(last_words([&] {
                trims ? static_cast<void>(entry.trim(0)) : static_cast<void>(entry.malloc(size));
              }).starts_with("heapwright: corrupted free list"));
  };
  EXPECT_TRUE(holds(property));
}

TEST_F(Preload, AnOverwrittenHeaderIsStopped) {
  const auto property = [&] {
    begin();
    // With an alignment, it is a block with a header and not of a size that is cached.
    auto* block = static_cast<std::byte*>(entry.memalign(32, std::size_t{32} << below(16) % 5 * 4));
    const std::vector<std::uint64_t> words{0, 1, 17, 8 + 33, 4 + 33, 1ULL << 40 | 3, 4096 + 3};
    const std::uint64_t word = words[below(words.size())];
    std::memset(block, 0, 32);
    std::memcpy(block - sizeof word, &word, sizeof word);
    RC_ASSERT(last_words([&] { entry.free(block); }).starts_with("heapwright: invalid pointer"));
  };
  EXPECT_TRUE(holds(property));
}

TEST_F(Preload, ArraysComeAndGoByEveryOperator) {
  const auto property = [&] {
    begin();
    const std::size_t size = below(5000);
    const std::align_val_t alignment{std::size_t{32} << below(6)};
    for (std::uint64_t count = 1 + below(3); count > 0; --count) {
      const std::uint64_t form = below(4);
      // A block from malloc leaves the first use of the operators to a delete.
      void* block = form >= 2       ? front.new_aligned_array(size, alignment)
                    : below(2) == 0 ? front.new_array(size)
                                    : entry.malloc(size);
      RC_ASSERT(entry.usable_size(block) >= size);
      RC_ASSERT(address_of(block) % (form >= 2 ? static_cast<std::size_t>(alignment) : 16) == 0U);
      const std::size_t used = front.mallinfo2().uordblks;
      if (form == 0) front.delete_array(block);
      if (form == 1) front.delete_sized_array(block, size);
      if (form == 2) front.delete_aligned_array(block, alignment);
      if (form == 3) front.delete_sized_aligned_array(block, size, alignment);
      RC_ASSERT(front.mallinfo2().uordblks < used);
    }
  };
  EXPECT_TRUE(holds(property));
}

TEST_F(Preload, LargeBlocksTakeOnlySoManyMappings) {
  const auto property = [&] {
    const Call large{Op::kMemalign, 0, preload::kFirstHugeSize + below(4096), 16U << below(10)};
    executor.begin({.own_checker = Checking::kAtEnd});
    for (Slot slot = 0; slot < preload::kMostHugeBlocks + 10; ++slot)
      executor.step({large.op, slot, large.size, large.extra});
    finish();
    RC_ASSERT(executor.model().blocks().size() == preload::kMostHugeBlocks + 10);
    RC_ASSERT(front.mallinfo2().hblks == preload::kMostHugeBlocks);
  };
  EXPECT_TRUE(holds(property, 200));
}

}  // namespace
}  // namespace heapwright
