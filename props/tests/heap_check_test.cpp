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

TEST_F(BlockRules, TopInAList) {
  heap.release(last.payload());
  head.link_from(tail.next_link(false), false);
  expect_broken(Rule::kListedNotFree, tail.next_link(false));
}

TEST_F(BlockRules, TopThatTheHeapDoesNotKnowOf) {
  bins().remove(head, kSize);
  head.mark_free(2 * kSize);
  heap.blocks().epilogue().mark_previous_free();
  expect_broken(Rule::kEpilogue, heap.blocks().epilogue().header());
}

TEST(HeapCheckOf, AHeapThatIsNotReadyPasses) { EXPECT_FALSE(check(Heap())); }

TEST(HeapCheckOf, APageMapOutsideTheHeapNamesThePage) {
  struct {
    RunDirectory directory;
    std::array<PageEntry, 2048> pages;
  } outside{};
  FencedHeap heap;
  heap.restart(&outside.directory);
  void* slot = nullptr;
  for (int count = 0; count < 100; ++count) slot = heap.allocate(32);
  ASSERT_FALSE(check(heap));
  const RunId run = heap.run_at(slot);
  outside.pages[run].pages_into_run = 7;
  EXPECT_EQ(check(heap).value().offset, run * kRunPageSize);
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
  heap.pages().flat()[run] = {};
  expect_broken(Rule::kPageMap, &heap.pages().flat()[run]);
}

TEST_F(RunRules, BlockInThePageMap) {
  PageEntry& entry = heap.pages().flat()[BlockHeap::kFirstPayloadOffset / kRunPageSize];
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

TEST_F(RunRules, FreeSlotsAreACycle) {
  set_next_in_chain(free_slot, free_slot);
  expect_broken(Rule::kRun, &heap.header_of(run).free_slots);
}

TEST_F(RunRules, FreeSlotInAnotherRun) {
  set_next_in_chain(free_slot, free_slot + kMaxRunPages * kRunPageSize);
  expect_broken(Rule::kRun, free_slot);
}

TEST_F(RunRules, FullRunListed) {
  RunHeader& header = heap.header_of(run);
  header.first_free = header.free_slots = 0;
  expect_broken(Rule::kRunList, heap.start_of(run));
}

TEST_F(RunRules, RunListLeadsToWhatIsNoRun) {
  RunId& link = heap.directory()->open_runs[kClass];
  const auto inside =
      static_cast<RunId>(heap.offset_of(heap.allocate(40 * kRunPageSize)) / kRunPageSize + 1);
  link = UINT32_MAX;
  expect_broken(Rule::kRunList, &link);
  link = inside;
  Block(heap.start_of(link)).set_tag(kUsed);
  expect_broken(Rule::kRunList, &link);
  for (const std::size_t pages : {std::size_t{0}, kMaxRunPages + 1}) {
    Block(heap.start_of(link)).set_tag(pages * kRunPageSize | kUsed | kRun);
    expect_broken(Rule::kRunList, &link);
  }
  link += 30;
  Block(heap.start_of(link)).set_tag(kMaxRunPages * kRunPageSize | kUsed | kRun);
  expect_broken(Rule::kRunList, &link);
}

TEST_F(RunRules, PageMapFreedOrCutShort) {
  const Block directory(heap.directory());
  BlockHeap& blocks = heap.blocks();
  for (const bool is_freed : {false, true}) {
    is_freed ? static_cast<void>(blocks.release(directory))
             : static_cast<void>(blocks.resize_in_place(directory, sizeof(RunDirectory) / 2));
    const Verdict broken = check(heap);
    EXPECT_STREQ(name_of(broken.value().rule), "page-map");
  }
}

TEST_F(RunRules, CachedButNoSlotOrBlock) {
  const auto cache = [&](std::byte* address) {
    expect_broken(Rule::kCache, &(heap.caches().chains[kClass - 1] = address));
  };
  cache(cached_slot + kAlignment);
  cache(reinterpret_cast<std::byte*>(heap.directory()));
  heap.caches().chains[kClass - 1] = nullptr;

  // The check of the page map does not look this far into a block.
  auto* large = static_cast<std::byte*>(heap.allocate(4 * kMaxRunPages * kRunPageSize));
  std::byte* const deep = large + 3 * kMaxRunPages * kRunPageSize;
  for (int count = 0; count < 200; ++count) heap.allocate(64);
  heap.pages().flat()[heap.offset_of(deep) / kRunPageSize] = {kClass, 0};
  cache(deep);
  heap.caches().chains[kClass - 1] = nullptr;

  heap.allocate(kMaxRunPages * kRunPageSize);
  const Block last_bytes(heap.blocks().end() - kAlignment);
  last_bytes.set_tag(block_size_for(32) | kUsed);
  cache(last_bytes.payload());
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
