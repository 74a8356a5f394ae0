#include <gtest/gtest.h>

#include <algorithm>

#include "diagnosis/structure/reading.hpp"
#include "support/random.hpp"

namespace heapwright {
namespace {

using mm::Rule;

// Six blocks of four words, with tags at both ends. Blocks 1 and 3 are free, and in one list.
class DescribedRules : public testing::Test {
 protected:
  static constexpr std::size_t kBlocks = 6;

  void SetUp() override {
    layout.tag = {8, 8, ~std::uint64_t{7}};
    layout.used = {0, 1};
    layout.footers = {8, true, true};
    layout.ends = {0, 8, 8, true};
    const Link next{8, 8};
    layout.lists = {{{address(head), {0, 8}}, next, {16, 8}, false, true}};
    layout.rovers = {{address(rover), {0, 8}}};
    layout.kept = RuleSet::all();
    image.pieces = {{address(words[0]), address(words.back()) + 8}};
    image.is_static = [this](std::uint64_t at, std::uint64_t) {
      return at == address(head) || at == address(rover);
    };
    for (Slot block = 0; block < kBlocks; ++block) {
      const bool is_used = block != 1 && block != 3;
      mark(block, is_used);
      if (is_used) image.live.push_back({header(block) + 8, 16, block, false});
    }
    words.back() = 1;
    head = rover = word(3, 2) = header(1);
    word(1, 1) = header(3);
  }

  static std::uint64_t address(const std::uint64_t& word) { return address_of(&word); }
  std::uint64_t& word(std::size_t block, std::size_t index) { return words[4 * block + index]; }
  std::uint64_t header(std::size_t block) { return address(word(block, 0)); }
  void mark(std::size_t block, bool is_used) {
    word(block, 0) = word(block, 3) = is_used ? 33 : 32;
  }

  void expect(Rule rule, const std::uint64_t& at, const std::string& text) {
    const Breach breach = read_heap(layout, image).breach.value();
    EXPECT_STREQ(name_of(breach.rule), name_of(rule));
    EXPECT_EQ(breach.word, address(at));
    EXPECT_TRUE(breach.text.ends_with(text)) << breach.text;
  }

  std::array<std::uint64_t, 4 * kBlocks + 1> words{};
  std::uint64_t head = 0;
  std::uint64_t rover = 0;
  HeapLayout layout;
  HeapImage image;
};

TEST_F(DescribedRules, ASoundHeapIsReadWhole) {
  const HeapReading reading = read_heap(layout, image);
  EXPECT_FALSE(reading.breach);
  EXPECT_EQ(reading.blocks.size(), kBlocks);
  EXPECT_EQ(reading.lists.at(0).nodes.size(), 2U);
  EXPECT_EQ(role_of(address(word(1, 1)), layout, reading),
            "the next link of the free block after p0");
}

TEST_F(DescribedRules, Footer) {
  expect(Rule::kFooter, word(2, 3) = 32, "the header and the footer of p2 disagree");
  layout.kept.remove(Rule::kFooter);
  EXPECT_FALSE(read_heap(layout, image).breach);
}

TEST_F(DescribedRules, SizeTakesInALiveBlock) {
  expect(Rule::kTiling, word(4, 0) = 65, "the size of p4 takes in p5");
}

TEST_F(DescribedRules, SizeLeavesTheHeap) {
  expect(Rule::kTiling, word(3, 0) = 4096, "the header after p2 holds no size that fits");
}

TEST_F(DescribedRules, Epilogue) {
  expect(Rule::kEpilogue, words.back() = 0, "no epilogue marks the end of the heap");
}

TEST_F(DescribedRules, FreeBlockInNoList) {
  word(1, 1) = 0;
  expect(Rule::kFreeNotListed, word(3, 1), "the free block after p2 is in no list");
}

TEST_F(DescribedRules, UsedBlockInAList) {
  expect(Rule::kListedNotFree, word(3, 1) = header(5), "leads to p5, which is in use");
}

TEST_F(DescribedRules, BackLink) {
  expect(Rule::kLinks, word(3, 2) = 0, "which is before it in the list");
}

TEST_F(DescribedRules, CycleInASinglyLinkedList) {
  layout.lists[0].back = {};
  word(3, 1) = header(1);
  EXPECT_EQ(read_heap(layout, image).breach.value().rule, Rule::kLinks);
}

TEST_F(DescribedRules, WrongClass) {
  layout.lists.push_back(layout.lists[0]);
  layout.lists[0].smallest = layout.lists[0].largest = 64;
  layout.lists[1].smallest = layout.lists[1].largest = 32;
  layout.lists[1].head.address = 0;
  expect(Rule::kWrongClass, word(1, 0), "the free block after p0 is in list 0");
}

TEST_F(DescribedRules, Rover) {
  expect(Rule::kRover, rover = header(2) + 16, "points to the inside of p2");
}

TEST_F(DescribedRules, AdjacentFree) {
  mark(2, false);
  image.live.erase(image.live.begin() + 1);
  layout.kept.remove(Rule::kFreeNotListed);
  expect(Rule::kAdjacentFree, word(2, 0), "are not merged");
}

TEST_F(DescribedRules, NoDamageLeadsTheReaderAstray) {
  const auto sound = words;
  Random random(1);
  unsigned broken = 0;
  for (unsigned round = 0; round < 20'000; ++round) {
    words = sound;
    for (std::uint64_t count = random.between(1, 4); count > 0; --count) {
      words[random.below(words.size())] = random.among<std::uint64_t>(
          {0, random.bits(), random.below(200), header(0) + 8 * random.below(30)});
    }
    const HeapReading reading = read_heap(layout, image);
    for (const Breach& breach : find_breaches(layout, image, reading, RuleSet::all())) {
      ASSERT_FALSE(breach.text.empty());
      ++broken;
    }
  }
  EXPECT_GT(broken, 10'000U);
}

}  // namespace
}  // namespace heapwright
