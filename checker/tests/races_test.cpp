#include <gtest/gtest.h>

#include "checker/threads/race_detector.hpp"

namespace heapwright {
namespace {

using Channel = RaceDetector::Channel;

constexpr std::uint64_t kData = 0x1000;
constexpr std::uint64_t kFlag = 0x2000;
constexpr std::uint64_t kOtherFlag = 0x3000;
constexpr Range kBlock{0x8000, 0x8040};

enum Order : std::uint8_t { kRelaxed = 0, kAcquire = 1, kRelease = 2, kBoth = 3 };

// Each operation is an instruction of its own, whose address it returns.
class Races : public testing::Test {
 protected:
  Races() { start(); }

  void start(std::uint64_t only_site = 0) {
    faults_.reset(0, only_site);
    detector_.reset();
    pc_ = 0;
  }

  Origin by(std::uint8_t thread) { return {.pc = ++pc_, .thread = thread}; }
  static Origin client(std::uint8_t thread) { return {.thread = thread}; }

  std::uint64_t write(std::uint8_t thread, Range bytes = {kData, kData + 8},
                      bool is_locked = false) {
    detector_.access(bytes, {.origin = by(thread), .writes = true, .holds_lock = is_locked});
    return pc_;
  }
  std::uint64_t read(std::uint8_t thread, Range bytes = {kData, kData + 8}) {
    detector_.access(bytes, {.origin = by(thread)});
    return pc_;
  }
  std::uint64_t atomic(std::uint8_t thread, Atomic what, Order order) {
    what.acquires = (order & kAcquire) != 0;
    what.releases = (order & kRelease) != 0;
    what.is_fence() ? detector_.synchronise(what, by(thread))
                    : detector_.atomic_access(what, by(thread), false);
    return pc_;
  }
  std::uint64_t store(std::uint8_t thread, Order order, std::uint64_t address = kFlag) {
    return atomic(thread, {address, 8, false, true}, order);
  }
  std::uint64_t load(std::uint8_t thread, Order order, std::uint64_t address = kFlag) {
    return atomic(thread, {address, 8, true, false}, order);
  }
  std::uint64_t update(std::uint8_t thread, Order order, std::uint64_t address = kFlag) {
    return atomic(thread, {address, 8, true, true}, order);
  }
  std::uint64_t fence(std::uint8_t thread, Order order) { return atomic(thread, {}, order); }

  bool has_race() const { return faults_.first().has_value(); }
  Failure race() const { return faults_.first().value_or(Failure{Kind::kCrash, "", "", 0}); }
  std::uint64_t blamed() const { return race().sides.at(0).stack.at(0); }
  std::string blame() const { return race().sides.at(0).text; }

  LatentFaults faults_;
  RaceDetector detector_{faults_};
  std::uint64_t pc_ = 0;
};

TEST_F(Races, LackALockIfOtherCodeLocksTheirDataOrNothingIsSynchronised) {
  const auto sign_after = [this](bool synchronises, bool locks_the_data) {
    start();
    if (synchronises) detector_.acquire(Channel::kMemory, kFlag, 1);
    write(1, {kData, kData + 8}, locks_the_data);
    write(1);
    write(2);
    EXPECT_TRUE(has_race());
    return race().sign;
  };
  EXPECT_EQ(sign_after(true, true), Sign::kNoLock);
  EXPECT_EQ(sign_after(false, false), Sign::kNoLock);
  EXPECT_EQ(sign_after(true, false), Sign::kNone);
}

TEST_F(Races, NeedTwoThreadsOneByteAndAWrite) {
  write(1), write(1), read(1);
  write(2, {kData + 8, kData + 9}), write(3, {kData + 9, kData + 10});
  read(1, {kFlag, kFlag + 8}), read(2, {kFlag, kFlag + 8});
  EXPECT_FALSE(has_race());
  read(2, {kData + 7, kData + 9});
  EXPECT_EQ(race().kind, Kind::kDataRace);
  EXPECT_EQ(race().address, kData + 7);
}

TEST_F(Races, AWriteHasToFollowEveryRead) {
  read(1), read(2);
  store(2, kRelease), load(3, kAcquire);
  write(3);
  EXPECT_EQ(race().sides.at(1).text, "and thread 1 reads at");
}

TEST_F(Races, AReleaseAndAnAcquireOrderWhatCameBeforeAndNothingAfter) {
  write(1), store(1, kRelease), write(1, kBlock);
  load(2, kAcquire), read(2);
  EXPECT_FALSE(has_race());
  read(2, kBlock);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, AMissingReleaseIsBlamed) {
  write(1);
  const std::uint64_t weak = store(1, kRelaxed);
  update(1, kRelaxed, kOtherFlag), update(2, kRelaxed, kOtherFlag);
  load(2, kAcquire), read(2);
  EXPECT_EQ(blamed(), weak);
  EXPECT_EQ(blame(), "a release is missing: thread 1's store is relaxed, at");
  EXPECT_EQ(race().sign, Sign::kWeakOrder);
}

TEST_F(Races, AWeakOrderIsFoundAmongManyRelaxedAtomics) {
  write(1);
  const std::uint64_t weak = update(1, kRelaxed);
  update(2, kAcquire);
  for (int count = 0; count < 200; ++count) load(2, kRelaxed, kOtherFlag);
  read(2);
  EXPECT_EQ(blamed(), weak);
}

TEST_F(Races, AMissingAcquireIsBlamed) {
  write(1), update(1, kRelease);
  const std::uint64_t weak = update(2, kRelease);
  write(2);
  EXPECT_EQ(blamed(), weak);
  EXPECT_EQ(blame(), "an acquire is missing: thread 2's update only releases, at");
}

TEST_F(Races, BothEndsCanBeMissing) {
  write(1);
  const std::uint64_t weak_store = store(1, kRelaxed);
  const std::uint64_t weak_load = load(2, kRelaxed);
  read(2);
  EXPECT_EQ(blamed(), weak_store);
  EXPECT_EQ(race().sides.at(1).stack, Stack{weak_load});
  EXPECT_EQ(race().sign, Sign::kNone);
}

TEST_F(Races, AWeakLinkInAThirdThreadIsBlamed) {
  write(1), store(1, kRelease), load(2, kAcquire);
  const std::uint64_t weak = store(2, kRelaxed, kOtherFlag);
  load(3, kAcquire, kOtherFlag), read(3);
  EXPECT_EQ(blamed(), weak);
}

TEST_F(Races, AChainOfWeakLinksIsBlamed) {
  write(1);
  const std::uint64_t first = store(1, kRelaxed);
  load(2, kAcquire);
  const std::uint64_t second = store(2, kRelaxed, kOtherFlag);
  load(3, kAcquire, kOtherFlag), read(3);
  EXPECT_EQ(blamed(), second);
  EXPECT_EQ(race().sides.at(1).stack, Stack{first});
}

TEST_F(Races, TheSideWithoutTheLockIsBlamedAndNotACounter) {
  write(1, {kData, kData + 8}, true);
  update(1, kRelaxed), update(2, kRelaxed);
  const std::uint64_t bare = read(2);
  EXPECT_EQ(blamed(), bare);
  EXPECT_EQ(blame(), "the race: with no lock, thread 2 reads at");
}

TEST_F(Races, TheSideOutsideASpinLockIsBlamed) {
  update(2, kAcquire, kOtherFlag), store(2, kRelease, kOtherFlag);
  update(1, kAcquire), write(1);
  const std::uint64_t bare = read(2);
  EXPECT_EQ(blamed(), bare);
}

TEST_F(Races, UpdatesOfAnyThreadContinueAReleaseSequence) {
  write(1), store(1, kRelease), update(2, kRelaxed), update(3, kRelease);
  load(4, kAcquire), read(4);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, AStoreOfTheReleasingThreadContinuesIt) {
  write(1), store(1, kRelease), store(1, kRelaxed);
  load(2, kAcquire), read(2);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, AStoreOfAnotherThreadEndsIt) {
  for (const Order order : {kRelaxed, kRelease}) {
    start();
    write(1), store(1, kRelease), store(2, order);
    load(3, kAcquire), read(3);
    EXPECT_TRUE(has_race());
  }
}

TEST_F(Races, FencesOrderRelaxedAtomics) {
  write(1), fence(1, kRelease), store(1, kRelaxed);
  load(2, kRelaxed), fence(2, kAcquire), read(2);
  load(3, kAcquire), read(3);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, AFenceOnTheWrongSideOrdersNothing) {
  fence(1, kRelease), write(1), store(1, kRelaxed), load(2, kAcquire), read(2);
  EXPECT_TRUE(has_race());
  start();
  write(1), store(1, kRelease), fence(2, kAcquire), load(2, kRelaxed), read(2);
  EXPECT_TRUE(has_race());
  start();
  write(1), fence(1, kBoth), fence(2, kBoth), read(2);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, HalvesOfAnAtomicSynchroniseAndItsNeighboursDoNot) {
  write(1), atomic(1, {kFlag + 4, 4, false, true}, kRelease);
  update(2, kAcquire), read(2);
  EXPECT_FALSE(has_race());
  atomic(3, {kFlag, 4, true, false}, kAcquire), read(3);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, AnAtomicRacesWithAPlainAccessAlone) {
  write(1, {kFlag, kFlag + 8}), store(1, kRelease), update(2, kBoth), store(3, kRelaxed, kData);
  store(4, kRelaxed, kData);
  load(1, kAcquire), write(1, {kFlag, kFlag + 8});
  EXPECT_FALSE(has_race());
  read(1);
  EXPECT_EQ(race().message, "a read races with an atomic write");
}

TEST_F(Races, OnlyTheSameMutexOrdersThreads) {
  const auto write_under = [&](std::uint8_t thread, std::uint64_t mutex) {
    detector_.acquire(Channel::kMemory, mutex, thread);
    write(thread);
    detector_.release(Channel::kMemory, mutex, thread);
  };
  write_under(1, kFlag), write_under(2, kFlag), write_under(1, kFlag);
  EXPECT_FALSE(has_race());
  write_under(2, kOtherFlag);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, AVolatileFlagOrdersThreads) {
  write(1), detector_.volatile_access({kFlag, kFlag + 4}, true, 1);
  detector_.volatile_access({kFlag, kFlag + 4}, false, 2), write(2);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, AThreadStartsAfterWhatItsCreatorHasDone) {
  write(1), detector_.release(Channel::kThread, 0, 1), write(1, kBlock);
  detector_.acquire(Channel::kThread, 0, 2), write(2);
  EXPECT_FALSE(has_race());
  write(2, kBlock);
  EXPECT_TRUE(has_race());
}

// What its destructors write stays unordered, since nobody joins it.
TEST_F(Races, TheEndOfAThreadOrdersOnlyItsSuccessor) {
  write(2), detector_.acquire(Channel::kThread, 0, 2), write(2);
  EXPECT_FALSE(has_race());
  read(1);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, TheProgramOrdersABlockThatItPassesOn) {
  write(1), detector_.grant_block(kBlock, client(1));
  detector_.return_block(kBlock, client(2)), read(2);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, TheAllocatorHasToOrderABlockThatItHandsOutAgain) {
  detector_.return_block(kBlock, client(1));
  const std::uint64_t weak = update(1, kRelaxed);
  update(2, kAcquire), detector_.grant_block(kBlock, client(2));
  EXPECT_EQ(blamed(), weak);
}

TEST_F(Races, MemoryThatIsMappedAnewHasNoPast) {
  write(1), write(1, kBlock), store(1, kRelease);
  detector_.take_new_memory({kData, kOtherFlag}, 2), write(2);
  EXPECT_FALSE(has_race());
  load(2, kAcquire), write(2, kBlock);
  EXPECT_TRUE(has_race());
}

TEST_F(Races, TheKernelOrdersAnUnmappingBeforeTheNextMapping) {
  write(1), detector_.release(Channel::kKernel, 0, 1);
  detector_.take_new_memory(kBlock, 2), write(2);
  EXPECT_FALSE(has_race());
}

TEST_F(Races, ALongAccessIsFollowedAtBothEnds) {
  for (const std::uint64_t byte : {kData, kData + kGiB - 1}) {
    start();
    write(1, {kData, kData + kGiB}), read(2, {byte, byte + 1});
    EXPECT_EQ(race().address, byte);
  }
}

TEST_F(Races, NoWordIsLostAsTheHistoryGrows) {
  for (std::uint64_t word = 0; word < 10'000; ++word)
    write(1, {kData + 8 * word, kData + 8 * word + 8});
  read(2);
  EXPECT_EQ(race().address, kData);
}

TEST_F(Races, AMutedSiteMakesWayForTheNextUnlessItIsAskedFor) {
  const auto run = [&](std::uint64_t only_site) {
    start(only_site);
    write(1), write(1, kBlock), read(2), read(2, kBlock);
    return race();
  };
  const Failure first = run(0);
  faults_.mute(first.site);
  EXPECT_EQ(run(0).address, kBlock.begin);
  EXPECT_EQ(run(first.site).address, kData);
}

TEST_F(Races, OneThatAKnownWeakOrderExplainsIsNotNew) {
  const auto run = [&] {
    start();
    write(1), store(1, kRelease), update(2, kRelaxed), load(2, kRelaxed), read(2);
  };
  run();
  EXPECT_EQ(blame(), "an acquire is missing: thread 2's update is relaxed, at");
  start();
  faults_.mute(faults_.site_of(Kind::kDataRace, 4));  // the load
  run();
  EXPECT_FALSE(has_race());
}

}  // namespace
}  // namespace heapwright
