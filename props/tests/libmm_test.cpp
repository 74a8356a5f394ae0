// The C interface over the real memlib, as a client of libmm sees it.
#include <gtest/gtest.h>
#include <sys/mman.h>

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <string>
#include <utility>
#include <vector>

#include "heapwright/memlib.h"
#include "heapwright/mm.h"

namespace {

constexpr std::size_t kGiB = std::size_t{1} << 30;

class Libmm : public testing::Test {
 protected:
  void SetUp() override {
    mem_init();
    ASSERT_EQ(mm_init(), 0);
  }
  void TearDown() override {
    EXPECT_NE(mm_check(), 0);
    mem_deinit();
  }

  static char* filled(std::size_t size, char with = 'x') {
    return static_cast<char*>(std::memset(mm_malloc(size), with, size));
  }
};

TEST(LibmmWithoutSetUp, StartsAtTheFirstAllocation) {
  EXPECT_EXIT(std::exit(mm_malloc(1) != nullptr && mm_usable_size(nullptr) == 0 ? 0 : 1),
              testing::ExitedWithCode(0), "");
}

TEST_F(Libmm, GivesCachedSlotsBackAtIntervals) {
  std::vector<char*> blocks(100'000);
  for (char*& block : blocks) block = filled(32);
  for (char* block : blocks) mm_free(block);
  std::size_t cached = 0;
  mm_visit_lists(
      [](void* count, const char* list, size_t, const void*, size_t) {
        *static_cast<std::size_t*>(count) += std::strcmp(list, "cache") == 0 ? 1 : 0;
      },
      &cached);
  EXPECT_GT(cached, 0U);
  EXPECT_LT(cached, 20'000U);
}

TEST_F(Libmm, GrowsByTheShortfallOnly) {
  filled(600);
  mm_free(filled(1000));
  const std::size_t before = mem_heapsize();
  filled(1064);
  EXPECT_EQ(mem_heapsize(), before + 64);
}

TEST_F(Libmm, TakesTheBestFit) {
  char* loose = filled(1000);
  filled(600);
  char* tight = filled(700);
  filled(600);
  mm_free(tight);
  mm_free(loose);
  EXPECT_EQ(mm_malloc(690), tight);
}

TEST_F(Libmm, CoalescesBothWaysAtOnce) {
  char* first = filled(600);
  char* second = filled(600);
  char* third = filled(600);
  filled(600);
  mm_free(first);
  mm_free(third);
  mm_free(second);
  EXPECT_EQ(mm_malloc(1800), first);
}

TEST_F(Libmm, ShrinksInPlaceAndFreesTheRest) {
  char* block = filled(1000);
  char* after = filled(600);
  EXPECT_EQ(mm_realloc(block, 104), block);
  EXPECT_LT(mm_malloc(800), after);
}

TEST_F(Libmm, ResizesIntoEitherNeighbourOrBoth) {
  struct Case {
    bool previous_free, next_free;
    std::size_t size;
  };
  for (const Case& with :
       {Case{false, true, 1200}, Case{true, false, 1200}, Case{true, true, 1800}}) {
    mem_reset_brk();
    ASSERT_EQ(mm_init(), 0);
    char* previous = filled(600);
    char* block = filled(600, 'k');
    char* next = filled(600);
    filled(600);
    if (with.previous_free) mm_free(previous);
    if (with.next_free) mm_free(next);
    const std::size_t before = mem_heapsize();
    auto* resized = static_cast<char*>(mm_realloc(block, with.size));
    EXPECT_EQ(resized, with.previous_free ? previous : block);
    EXPECT_EQ(std::string(resized, 600), std::string(600, 'k'));
    EXPECT_EQ(mem_heapsize(), before);
  }
}

TEST_F(Libmm, ResizesAtTheHeapsEnd) {
  char* block = filled(600);
  const std::size_t before = mem_heapsize();
  EXPECT_EQ(mm_realloc(block, 600 + 4096), block);
  EXPECT_EQ(mem_heapsize(), before + 4096);
}

TEST_F(Libmm, PopularSmallSizesHaveNoHeaders) {
  for (int count = 0; count < 100'000; ++count) filled(32);
  EXPECT_LT(mem_heapsize(), 100'000 * 33);
}

TEST_F(Libmm, EmptyRunsServeOtherSizes) {
  std::vector<char*> blocks(100'000);
  for (char*& block : blocks) block = filled(32);
  const std::size_t before = mem_heapsize();
  for (char* block : blocks) mm_free(block);
  for (int count = 0; count < 1000; ++count) filled(3000);
  EXPECT_LT(mem_heapsize(), before + before / 20);
}

TEST_F(Libmm, HandlesBlocksAndHeapsOver4GiB) {
  auto* huge = static_cast<char*>(mm_malloc(5 * kGiB));
  if (huge == nullptr) GTEST_SKIP() << "the kernel does not overcommit";
  huge[5 * kGiB - 1] = 'z';
  EXPECT_GE(mm_usable_size(huge), 5 * kGiB);
  for (int count = 0; count < 1000; ++count) filled(48);
  EXPECT_EQ(mm_usable_size(filled(48)), 48U);
  EXPECT_NE(mm_check(), 0);
  EXPECT_EQ(huge[5 * kGiB - 1], 'z');
  mm_free(huge);
  const std::size_t before = mem_heapsize();
  EXPECT_NE(mm_malloc(4 * kGiB + 1), nullptr);
  EXPECT_EQ(mem_heapsize(), before);
}

TEST_F(Libmm, DoesWithoutRunsPastWhatThePageMapCanName) {
  if (mm_malloc(2049 * kGiB) == nullptr) GTEST_SKIP() << "the kernel does not overcommit";
  for (int count = 0; count < 100; ++count) filled(48);
  EXPECT_EQ(mm_usable_size(filled(48)), 56U);
}

TEST_F(Libmm, AlignsBlocksWhereverTheHeapStarts) {
  mem_reset_brk();
  mem_sbrk(53);
  ASSERT_EQ(mm_init(), 0);
  for (std::size_t alignment = 16; alignment <= 8192; alignment *= 2)
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(mm_memalign(alignment, 10)) % alignment, 0U);
}

TEST_F(Libmm, RefusesImpossibleRequestsAndHarmsNothing) {
  char* block = filled(100, 'k');
  const std::size_t before = mem_heapsize();
  const auto is_refused = [](const void* result) {
    return result == nullptr && std::exchange(errno, 0) == ENOMEM;
  };
  for (const std::size_t size : {SIZE_MAX, SIZE_MAX - 7, SIZE_MAX / 2 + 1, std::size_t{1} << 50}) {
    EXPECT_TRUE(is_refused(mm_malloc(size)));
    EXPECT_TRUE(is_refused(mm_calloc(size, 2)));
    EXPECT_TRUE(is_refused(mm_memalign(4096, size)));
    EXPECT_TRUE(is_refused(mm_realloc(block, size)));
  }
  EXPECT_EQ(mm_memalign(24, 8), nullptr);
  EXPECT_EQ(errno, EINVAL);
  EXPECT_EQ(std::string(block, 100), std::string(100, 'k'));
  EXPECT_EQ(mem_heapsize(), before);
}

TEST_F(Libmm, CountsLiveBytesInBlocksSlotsAndCaches) {
  std::vector<char*> blocks;
  for (std::size_t index = 0; index < 3000; ++index)
    blocks.push_back(filled(index % 5 == 0 ? index : 40));
  std::size_t live = 0;
  for (std::size_t index = 0; index < blocks.size(); ++index) {
    if (index % 3 == 0) {
      mm_free(blocks[index]);
    } else {
      live += mm_usable_size(blocks[index]);
    }
  }
  const mm_statistics stats = mm_stats();
  EXPECT_EQ(stats.live_bytes, live);
  EXPECT_EQ(stats.heap_bytes, mem_heapsize());
  EXPECT_DOUBLE_EQ(stats.utilisation,
                   static_cast<double>(live) / static_cast<double>(mem_heapsize()));
}

TEST_F(Libmm, TakesAddressSpaceInStepsIfAsked) {
  constexpr std::size_t kStep = std::size_t{5} << 20;
  mem_init_in_steps();
  ASSERT_EQ(mm_init(), 0);
  const auto is_mapped = [](std::size_t offset) {
    return msync(static_cast<char*>(mem_heap_lo()) + offset, 1, MS_ASYNC) == 0;
  };
  for (std::size_t steps = 1; steps <= 3; ++steps) {
    EXPECT_TRUE(is_mapped(steps * kStep - mem_pagesize()));
    EXPECT_FALSE(is_mapped(steps * kStep));
    filled(kStep);
  }
  EXPECT_EQ(mm_malloc(std::size_t{1} << 50), nullptr);
}

TEST_F(Libmm, ReportsTheRuleThatAnOverflowBreaks) {
  char* block = filled(600);
  char* next = filled(600);
  next[-8] ^= 2;
  mm_violation violation{};
  EXPECT_EQ(mm_check_report(&violation), 0);
  EXPECT_STREQ(violation.rule, "previous-used");
  EXPECT_EQ(static_cast<char*>(mem_heap_lo()) + violation.offset, block + 600);
  EXPECT_EQ(violation.expected, 1);
  EXPECT_EQ(violation.actual, 0);
  next[-8] ^= 2;
}

// Small blocks lie between the large ones, first in runs and then in the caches.
TEST_F(Libmm, AHeapThatIsEmptiedIsOneFreeBlockAgain) {
  std::vector<void*> blocks(6000);
  for (std::size_t index = 0; index < blocks.size(); ++index)
    blocks[index] = mm_malloc(index % 2 == 0 ? 48 : 8000);
  const std::size_t size = mem_heapsize();
  for (const std::size_t first : {0, 1}) {
    for (std::size_t index = first; index < blocks.size(); index += 2) mm_free(blocks[index]);
  }
  ASSERT_TRUE(mm_check());
  EXPECT_NE(mm_malloc(size - 1024), nullptr);
  EXPECT_EQ(mem_heapsize(), size);
  EXPECT_NE(mm_malloc(48), nullptr);
  EXPECT_TRUE(mm_check());
}

}  // namespace
