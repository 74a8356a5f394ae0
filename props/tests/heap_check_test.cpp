// Each rule of mm_check, broken in a heap that is otherwise sound.
#include <gtest/gtest.h>

#include <vector>

#include "fuzz/targets/fenced_heap.hpp"

namespace heapwright::mm {
namespace {

constexpr std::size_t kRequest = 600;
constexpr std::size_t kSize = block_size_for(kRequest);

class HeapCheck : public testing::Test {
 protected:
  void expect_broken(Rule rule, const void* at) const {
    const Verdict broken = check(heap);
    ASSERT_TRUE(broken);
    EXPECT_STREQ(name_of(broken->rule), name_of(rule));
    EXPECT_EQ(broken->offset, heap.offset_of(at));
    EXPECT_NE(broken->expected, broken->actual);
  }

  FencedHeap heap;
};

// | used | free | used | free | used |, with the list going from the later free block to the
// earlier.
class BlockRules : public HeapCheck {
 protected:
  void SetUp() override {
    for (Block* block : {&first, &tail, &middle, &head, &last})
      *block = Block(heap.allocate(kRequest));
    heap.release(tail.payload());
    heap.release(head.payload());
    ASSERT_FALSE(check(heap));
  }

  Bins bins() const { return heap.blocks().bins(); }

  Block first, tail, middle, head, last;
};

TEST_F(BlockRules, Prologue) {
  store_word(first.header() - kTagSize, 0);
  expect_broken(Rule::kPrologue, first.header() - kTagSize);
}

TEST_F(BlockRules, Epilogue) {
  heap.blocks().epilogue().set_tag(kPreviousUsed);
  expect_broken(Rule::kEpilogue, heap.blocks().epilogue().header());
}

TEST_F(BlockRules, Tiling) {
  last.set_tag(last.tag() + kAlignment);
  expect_broken(Rule::kTiling, last.header());
}

TEST_F(BlockRules, Alignment) {
  first.set_tag(first.tag() + 4);
  expect_broken(Rule::kAlignment, first.header());
}

TEST_F(BlockRules, MinimumSize) {
  first.set_tag(kUsed | kPreviousUsed);
  expect_broken(Rule::kMinimumSize, first.header());
}

TEST_F(BlockRules, Footer) {
  store_word(tail.footer(kSize), kSize - kAlignment);
  expect_broken(Rule::kFooter, tail.footer(kSize));
  EXPECT_EQ(check(heap)->expected, kSize);
  EXPECT_EQ(check(heap)->actual, kSize - kAlignment);
}

TEST_F(BlockRules, PreviousUsed) {
  middle.mark_previous_used();
  expect_broken(Rule::kPreviousUsed, middle.header());
}

TEST_F(BlockRules, AdjacentFree) {
  bins().insert(middle, kSize);
  expect_broken(Rule::kAdjacentFree, middle.header());
}

TEST_F(BlockRules, UsedBlockInAList) {
  last.link_from(tail.next_link(false), false);
  expect_broken(Rule::kListedNotFree, tail.next_link(false));
}

TEST_F(BlockRules, ForgedBlockInAList) {
  const Block forged = first.at(64);
  bins().insert(forged, 128);
  expect_broken(Rule::kListedNotFree, forged.header());
}

TEST_F(BlockRules, FreeNotListed) {
  bins().remove(tail, kSize);
  expect_broken(Rule::kFreeNotListed, tail.header());
}

TEST_F(BlockRules, WrongClass) {
  store_word(bins().head_link(kFirstRangeClass), head.link());
  expect_broken(Rule::kWrongClass, head.header());
}

TEST_F(BlockRules, LinksDisagree) {
  tail.set_back(false, head.header());
  expect_broken(Rule::kLinks, tail.back_link());
}

TEST_F(BlockRules, ListIsACycle) {
  head.link_from(tail.next_link(false), false);
  expect_broken(Rule::kLinks, head.back_link());
}

TEST_F(BlockRules, Bitmap) {
  store_word(bins().table(), 0);
  expect_broken(Rule::kBitmap, bins().table());
}

TEST_F(BlockRules, UsedBytes) {
  bins().remove(tail, kSize);
  tail.set_tag(kSize | kUsed | kPreviousUsed);
  middle.mark_previous_used();
  expect_broken(Rule::kUsedBytes, heap.blocks().start());
}

// One run has a free slot and a cached one.
class RunRules : public HeapCheck {
 protected:
  static constexpr std::size_t kClass = slot_class_of(32);

  void SetUp() override {
    std::vector<void*> slots(200);
    for (void*& slot : slots) slot = heap.allocate(32);
    free_slot = static_cast<std::byte*>(slots[160]);
    cached_slot = static_cast<std::byte*>(slots[161]);
    run = heap.run_at(free_slot);
    ASSERT_EQ(heap.run_at(cached_slot), run);
    heap.release(free_slot);
    heap.flush();
    heap.release(cached_slot);
    ASSERT_FALSE(check(heap));
  }

  RunId run = 0;
  std::byte* free_slot = nullptr;
  std::byte* cached_slot = nullptr;
};

TEST_F(RunRules, RunMissingFromThePageMap) {
  heap.page_map()[run] = {};
  expect_broken(Rule::kPageMap, &heap.page_map()[run]);
}

TEST_F(RunRules, BlockInThePageMap) {
  PageEntry& entry = heap.page_map()[BlockHeap::kFirstPayloadOffset / kRunPageSize];
  entry.slot_class = kClass;
  expect_broken(Rule::kPageMap, &entry);
}

TEST_F(RunRules, BlockThatClaimsToBeARun) {
  const Block block = heap.blocks().first_block();
  block.set_tag(block.tag() | kRun);
  expect_broken(Rule::kRun, block.header());
}

TEST_F(RunRules, SlotCount) { expect_broken(Rule::kRun, &++heap.header_of(run).slots); }

TEST_F(RunRules, FreeSlotCount) { expect_broken(Rule::kRun, &++heap.header_of(run).free_slots); }

TEST_F(RunRules, EmptyRunKept) {
  heap.header_of(run).free_slots = heap.header_of(run).slots;
  expect_broken(Rule::kRun, &heap.header_of(run).free_slots);
}

TEST_F(RunRules, FreeSlotOffTheGrid) {
  set_next_in_chain(free_slot, cached_slot + kAlignment);
  expect_broken(Rule::kRun, free_slot);
}

TEST_F(RunRules, OpenRunNotListed) {
  const RunHeader& header = heap.header_of(run);
  (header.previous != 0 ? heap.header_of(header.previous).next
                        : heap.directory()->open_runs[kClass - 1]) = header.next;
  if (header.next != 0) heap.header_of(header.next).previous = header.previous;
  expect_broken(Rule::kRunList, heap.start_of(run));
}

TEST_F(RunRules, RunListedInAnotherClass) {
  expect_broken(Rule::kRunList, &(heap.directory()->open_runs[kClass] = run));
}

TEST_F(RunRules, RunListIsACycle) {
  heap.header_of(run).next = run;
  expect_broken(Rule::kRunList, &heap.header_of(run).previous);
}

TEST_F(RunRules, CachedTwice) {
  heap.release(cached_slot);
  expect_broken(Rule::kCache, cached_slot);
}

TEST_F(RunRules, CachedAndFree) {
  set_next_in_chain(cached_slot, free_slot);
  expect_broken(Rule::kCache, &heap.header_of(run).first_free);
}

TEST_F(RunRules, CachedInAnotherClass) {
  expect_broken(Rule::kCache, &(heap.caches().chains[kClass] = cached_slot));
}

}  // namespace
}  // namespace heapwright::mm
