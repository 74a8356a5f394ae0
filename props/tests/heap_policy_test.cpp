// Promises about where blocks go. An allocator that broke them would still be correct, so the
// shadow model cannot hold the heap to them.
#include <gtest/gtest.h>

#include <vector>

#include "fuzz/targets/fenced_heap.hpp"

namespace heapwright::mm {
namespace {

constexpr std::size_t kCapacity = std::size_t{1} << 20;

class HeapPolicy : public testing::Test {
 protected:
  void TearDown() override { EXPECT_FALSE(check(heap)); }

  std::size_t size() const { return heap.blocks().size(); }
  std::vector<void*> allocate(std::size_t count, std::size_t request) {
    std::vector<void*> blocks(count);
    for (void*& block : blocks) block = heap.allocate(request);
    return blocks;
  }
  void fill_up() { ASSERT_NE(heap.allocate(kCapacity - size() - kTagSize), nullptr); }
  bool is_cached(std::size_t request) const {
    return heap.caches().chains[slot_class_of(request) - 1] != nullptr;
  }

  FencedHeap heap{kCapacity};
};

TEST_F(HeapPolicy, AnExactFitNeedsNoGrowth) {
  void* first = heap.allocate(600);
  void* second = heap.allocate(600);
  heap.allocate(600);
  heap.release(second);
  const std::size_t before = size();
  EXPECT_EQ(heap.resize(first, 1208), first);
  heap.release(heap.allocate_aligned(256, 1000));
  const std::size_t after = size();
  EXPECT_LT(after, before + 1008 + 256);
  heap.allocate_aligned(256, 1000);
  EXPECT_EQ(size(), after);
}

TEST_F(HeapPolicy, TheLastBlockGrowsByTheShortfall) {
  void* block = heap.allocate(600);
  heap.release(heap.allocate(600));
  const std::size_t before = size();
  EXPECT_EQ(heap.resize(block, 1208 + 32), block);
  EXPECT_EQ(size(), before + 32);
}

TEST_F(HeapPolicy, AFullHeapLooksPastTheSearchLimit) {
  heap.allocate(100);
  void* oldest = heap.allocate(1200);
  const std::vector<void*> blocks = allocate(4 * Bins::kSearchLimit, 1100);
  heap.allocate(100);
  fill_up();
  heap.release(oldest);
  for (std::size_t index = 1; index < blocks.size(); index += 2) heap.release(blocks[index]);
  EXPECT_EQ(heap.allocate(1200), oldest);
}

TEST_F(HeapPolicy, AFullHeapTakesBackWhatIsCached) {
  const std::vector<void*> slots = allocate(2000, 64);
  fill_up();
  for (void* slot : slots) heap.release(slot);
  EXPECT_NE(heap.allocate(30'000), nullptr);
}

TEST_F(HeapPolicy, ARunThatCannotBeMappedIsGivenBack) {
  allocate(Heap::kDemandForRuns, 32);
  void* hole = heap.allocate_aligned(kRunPageSize, kRunPageSize - kTagSize);
  fill_up();
  while (heap.allocate(200) != nullptr) continue;
  heap.release(hole);
  const std::size_t before = heap.blocks().used_bytes();
  EXPECT_NE(heap.allocate(32), nullptr);
  EXPECT_EQ(heap.blocks().used_bytes(), before + block_size_for(32));
}

TEST_F(HeapPolicy, CachesAreEmptiedAtIntervals) {
  const std::vector<void*> slots = allocate(Heap::kFreesPerFlush, 16);
  for (void* slot : slots) heap.release(slot);
  EXPECT_FALSE(is_cached(16));
  EXPECT_LT(heap.blocks().used_bytes(), 4096U);
  EXPECT_EQ(heap.caches().demand[0], Heap::kDemandToCache);
}

TEST_F(HeapPolicy, OnlyASizeThatIsOftenUsedIsCached) {
  for (unsigned count = 0; count < 10 * Heap::kDemandToCache; ++count) {
    heap.release(heap.allocate(48));
    for (unsigned other = 0; other < Heap::kFreesPerRecount / 8; ++other)
      heap.release(heap.allocate(1000));
  }
  EXPECT_FALSE(is_cached(48));
  for (unsigned count = 0; count < 2 * Heap::kDemandToCache; ++count)
    heap.release(heap.allocate(48));
  EXPECT_TRUE(is_cached(48));
}

TEST_F(HeapPolicy, ASlotStaysUnlessItWouldBeHalfEmpty) {
  void* slot = allocate(100, 256).back();
  EXPECT_EQ(heap.resize(slot, 256), slot);
  EXPECT_EQ(heap.resize(slot, 130), slot);
  EXPECT_NE(heap.resize(slot, 60), slot);
}

}  // namespace
}  // namespace heapwright::mm
