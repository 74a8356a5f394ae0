// Runs beyond the page map's flat table: what they cost, and the rules of the tree that holds them.
#include <gtest/gtest.h>

#include <vector>

#include "fuzz/targets/fenced_heap.hpp"
#include "runtime/system/reservation.hpp"

namespace heapwright::mm {
namespace {

constexpr std::size_t kFlatBytes = PageMap::kMostFlatPages * kRunPageSize;
constexpr std::size_t kLeafBytes = PageMap::kFanOut * kRunPageSize;
constexpr std::size_t kTebibyte = std::size_t{1} << 40;
constexpr std::size_t kRequest = 160;

std::vector<void*> allocate_slots(Heap& heap, std::size_t count = 100) {
  std::vector<void*> slots(count);
  for (void*& slot : slots) slot = heap.allocate(kRequest);
  return slots;
}

TEST(PageMapSize, DoesNotDependOnTheHeapsExtent) {
  if (!can_reserve(4 * kTebibyte)) GTEST_SKIP() << "the address space is limited";
  for (const std::size_t extent : {2 * kFlatBytes, std::size_t{5} << 30, kTebibyte}) {
    FencedHeap heap(2 * extent);
    ASSERT_NE(heap.allocate(extent), nullptr);
    EXPECT_EQ(heap.slot_class_at(allocate_slots(heap).back()), slot_class_of(kRequest));
    EXPECT_LT(heap.blocks().size() - extent, 80'000U);
    EXPECT_FALSE(check(heap));
  }
}

TEST(PageMapSize, BeyondTheLastRunIdSmallRequestsGetBlocks) {
  if (!can_reserve(4 * kTebibyte)) GTEST_SKIP() << "the address space is limited";
  FencedHeap heap(3 * kTebibyte);
  ASSERT_NE(heap.allocate(2 * kTebibyte), nullptr);
  for (void* block : allocate_slots(heap)) {
    ASSERT_NE(block, nullptr);
    EXPECT_EQ(heap.slot_class_at(block), 0U);
  }
  EXPECT_FALSE(check(heap));
}

TEST(PageMapSize, RunsCrossFromTableToTreeAndLeavesGoWithTheirRuns) {
  FencedHeap heap(2 * kFlatBytes);
  heap.allocate(kFlatBytes - 100'000);
  const std::vector<void*> slots = allocate_slots(heap, 3 * kLeafBytes / kRequest);
  EXPECT_FALSE(check(heap));
  ASSERT_NE(heap.pages().find(heap.run_at(slots.back())), nullptr);
  const RunId last = heap.run_at(slots.back());
  for (void* slot : slots) heap.release(slot);
  heap.flush();
  EXPECT_EQ(heap.pages().find(last), nullptr);
  EXPECT_FALSE(check(heap));
}

// The room runs out at the table, the root, the branch, the first leaf and the second.
TEST(PageMapSize, AHeapThatFillsWhileTheTreeGrowsStaysSound) {
  for (std::size_t room = 4096; room < 80'000; room += 4096) {
    const std::size_t extent = kFlatBytes + kLeafBytes - 48 * 1024;
    FencedHeap heap(extent + room);
    ASSERT_NE(heap.allocate(extent), nullptr);
    while (heap.allocate(kRequest) != nullptr) continue;
    EXPECT_FALSE(check(heap)) << room;
    EXPECT_GT(heap.blocks().used_bytes(), extent + room - 4096);
  }
}

class TreeRules : public testing::Test {
 protected:
  void SetUp() override {
    heap.allocate(kFlatBytes);
    run = heap.run_at(allocate_slots(heap).back());
    ASSERT_FALSE(check(heap));
  }

  void expect_broken(const void* at) const {
    const Verdict broken = check(heap);
    ASSERT_TRUE(broken);
    EXPECT_STREQ(name_of(broken->rule), "page-map");
    EXPECT_EQ(broken->offset, heap.offset_of(at));
  }

  PageMap::Root& root() const { return const_cast<PageMap::Root&>(*heap.pages().root()); }
  PageMap::Leaf*& leaf() const { return root().children[0]->children[run / PageMap::kFanOut]; }

  FencedHeap heap{2 * kFlatBytes};
  RunId run = 0;
};

TEST_F(TreeRules, RootFreed) {
  heap.blocks().release(Block(&root()));
  EXPECT_STREQ(name_of(check(heap).value().rule), "page-map");
}

TEST_F(TreeRules, BranchOutsideTheHeap) {
  expect_broken(&(root().children[5] = reinterpret_cast<PageMap::Branch*>(kAlignment)));
}

TEST_F(TreeRules, LeafThatIsAnotherBlock) {
  expect_broken(&(leaf() = static_cast<PageMap::Leaf*>(heap.allocate(600))));
}

TEST_F(TreeRules, LeafThatEndsBeyondTheHeap) {
  heap.allocate(100'000);
  const Block forged(heap.blocks().end() - kAlignment);
  forged.set_tag(block_size_for(sizeof(PageMap::Leaf)) | kUsed);
  expect_broken(&(leaf() = reinterpret_cast<PageMap::Leaf*>(forged.payload())));
}

TEST_F(TreeRules, LeafMiscounted) { expect_broken(&++leaf()->run_pages); }

TEST_F(TreeRules, EmptyLeafKept) {
  *leaf() = {};
  expect_broken(&leaf()->run_pages);
}

TEST_F(TreeRules, WrongEntry) {
  PageEntry* entry = heap.pages().find(run);
  entry->pages_into_run = 7;
  expect_broken(entry);
}

}  // namespace
}  // namespace heapwright::mm
