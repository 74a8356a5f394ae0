// The debugging mode's tables, and the order of steps by which threads share them.
#include <gtest/gtest.h>

#include <map>
#include <random>
#include <vector>

#include "checker/debug/guard_bytes.hpp"
#include "checker/debug/quarantine.hpp"
#include "checker/debug/stack.hpp"

namespace heapwright::mm::debug {
namespace {

constexpr Record kLive{.address = 0x7f0000001010, .size = 21, .family = Family::kMalloc};

TEST(DebugRecords, ASlotKeepsTheLargestOfEveryField) {
  constexpr StackId kLastStack = (1U << kStackIdBits) - 1;
  Slot slot;
  slot.store({0x7f000000101f, kLargestSize, kLargestSize / 2 + 1, kLastStack, 0, UINT8_MAX,
              Family::kNewArray, State::kQuarantined, true});
  slot.set_freed_at(kLastStack - 1);
  const Record record = slot.load(0x7f0000001000);
  EXPECT_EQ(std::tie(record.address, record.size, record.alignment),
            std::tuple(0x7f000000101f, kLargestSize, kLargestSize / 2 + 1));
  EXPECT_EQ(std::tie(record.allocated_at, record.freed_at, record.back),
            std::tuple(kLastStack, kLastStack - 1, UINT8_MAX));
  EXPECT_EQ(std::tie(record.family, record.state, record.has_guard_page),
            std::tuple(Family::kNewArray, State::kQuarantined, true));
}

TEST(DebugRecords, APinnedBlockIsLeftForTheThreadThatUnpinsIt) {
  Slot slot;
  slot.store(kLive);
  ASSERT_TRUE(slot.try_pin(kLive.address));
  EXPECT_FALSE(slot.try_pin(kLive.address));
  EXPECT_FALSE(slot.try_seize());
  EXPECT_EQ(slot.change(State::kLive, State::kQuarantined), Slot::Change::kDoneWhilePinned);
  EXPECT_EQ(slot.change(State::kQuarantined, State::kReleased), Slot::Change::kDoneWhilePinned);
  EXPECT_TRUE(slot.unpin());
  EXPECT_FALSE(slot.try_pin(kLive.address));
}

TEST(DebugRecords, OnlyOneOfTwoFreesChangesTheState) {
  Slot slot;
  slot.store(kLive);
  ASSERT_TRUE(slot.try_pin(kLive.address));
  EXPECT_FALSE(slot.unpin());
  EXPECT_EQ(slot.change(State::kLive, State::kQuarantined), Slot::Change::kDone);
  EXPECT_EQ(slot.change(State::kLive, State::kQuarantined), Slot::Change::kRefused);
}

TEST(DebugRecords, AWalkOfTheShadowMeetsEveryEntryAtItsAddress) {
  ShadowTable<std::uint64_t> table;
  std::map<std::uintptr_t, std::uint64_t> added;
  std::mt19937_64 random(1);
  for (std::uint64_t value = 1; value <= 500; ++value) {
    const std::uintptr_t address = (random() % 100 << 40) + random() % (1 << 24);
    *table.add(address) = added[align_down(address, kShadowGrain)] = value;
    EXPECT_EQ(*table.find(address), value);
  }
  std::map<std::uintptr_t, std::uint64_t> met;
  table.for_each([&](std::uintptr_t address, std::uint64_t value) {
    if (value != 0) met[address] = value;
  });
  EXPECT_EQ(met, added);
  table.clear();
  EXPECT_EQ(table.find(added.begin()->first), nullptr);
}

TEST(DebugRecords, EveryChangedByteOfAPatternIsFound) {
  for (std::size_t size = 0; size < 70; ++size) {
    std::vector<std::byte> bytes(size + 2);
    fill(&bytes[1], kFreedByte, size);
    EXPECT_EQ(bytes.front() | bytes.back(), std::byte{});
    EXPECT_EQ(first_other_than(kFreedByte, &bytes[1], size), nullptr);
    for (std::size_t index = 1; index <= size; ++index) {
      bytes[index] = {};
      EXPECT_EQ(first_other_than(kFreedByte, &bytes[1], size), &bytes[index]);
      bytes[index] = kFreedByte;
    }
  }
}

// A queue that is in use for ever, as after a fork, looks the same as one in use further up the
// stack.
TEST(DebugRecords, TheQuarantineGoesRoundAQueueThatIsInUse) {
  Quarantine quarantine;
  std::vector<std::uintptr_t> evicted;
  const auto evict = [&](std::uintptr_t address) { return evicted.push_back(address), 10; };
  quarantine.hold(1, 10, 15, evict);
  quarantine.hold(2, 10, 15, [&](std::uintptr_t address) {
    quarantine.hold(3, 10, 15, evict);
    return evict(address);
  });
  EXPECT_EQ(evicted, std::vector<std::uintptr_t>{1});
  EXPECT_TRUE(quarantine.empty(evict));
  EXPECT_EQ(evicted, (std::vector<std::uintptr_t>{1, 3, 2}));
}

TEST(DebugRecords, RepeatedFramesAndThoseOfRuntimesDoNotCount) {
  Frames frames(2);
  EXPECT_TRUE(frames.add(1, true) && frames.add(2, false) && frames.add(2, false));
  EXPECT_FALSE(frames.add(3, false));
  EXPECT_EQ(frames.stack().size(), 3);
}

}  // namespace
}  // namespace heapwright::mm::debug
