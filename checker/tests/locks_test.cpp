#include <gtest/gtest.h>

#include "checker/threads/lock_checker.hpp"

namespace heapwright {
namespace {

using Mode = LockChecker::Mode;

class Locks : public testing::Test {
 protected:
  Locks() { start(); }

  void start() {
    faults_.reset(0, 0);
    checker_.reset();
  }

  // A capital takes a lock, and a small letter releases it. Before a capital, ? only tries, and =
  // shares. + makes the next one anew.
  void call(std::uint8_t thread, std::string_view deeds) {
    char mark = 0;
    ++line_;
    for (const char deed : deeds) {
      const Origin origin{++pc_, nullptr, line_, thread};
      const auto lock = static_cast<std::uint64_t>(std::tolower(deed));
      const Mode mode = mark == '?' ? Mode::kTries : mark == '=' ? Mode::kShares : Mode::kWaits;
      if (mark == '+') checker_.initialise(lock, thread);
      if (std::isupper(deed) != 0) checker_.lock(lock, mode, origin);
      if (std::islower(deed) != 0) checker_.unlock(lock, origin);
      mark = deed;
    }
    checker_.end_call(thread);
  }

  std::string verdict() const {
    const std::optional<Failure>& fault = faults_.first();
    return fault ? std::string(name_of(fault->kind)) + ": " + fault->detail : "";
  }

  LatentFaults faults_;
  LockChecker checker_{faults_};
  std::uint64_t pc_ = 0;
  std::uint32_t line_ = 0;
};

TEST_F(Locks, RecursionAndReadersAreLegal) {
  call(1, "AAaa=B=Bbb"), call(2, "ABab");
  EXPECT_EQ(verdict(), "");
}

TEST_F(Locks, OnlyTheHolderReleases) {
  call(1, "Aaa");
  EXPECT_EQ(verdict(), "bad-unlock: this call has released it already");
  start(), call(1, "Aa"), call(1, "a");
  EXPECT_EQ(verdict(), "bad-unlock: no thread holds it");
  start(), call(1, "A"), call(2, "a");
  EXPECT_EQ(verdict(), "bad-unlock: thread 1 holds it");
}

TEST_F(Locks, OneThatOtherCallsReleaseMustNotBeLeftHeld) {
  call(1, "Aa"), call(1, "A");
  EXPECT_TRUE(verdict().starts_with("lock-held"));
}

TEST_F(Locks, AThreadMayKeepOneThatMarksItsHeap) {
  call(1, "?Aa"), call(2, "A"), call(2, "Bb"), call(2, "a"), call(3, "A");
  EXPECT_EQ(verdict(), "");
}

TEST_F(Locks, ACycleTakesAThreadForEachLock) {
  call(1, "ABba"), call(2, "BCcb"), call(2, "CAac");
  EXPECT_EQ(verdict(), "");
  call(3, "CAac");
  EXPECT_EQ(verdict(), "lock-order: 3 threads can each hold a lock that the next one waits for");
}

TEST_F(Locks, ACycleThatCannotDeadlockIsLegal) {
  for (const char* other : {"B?Aab", "GBAabg", "B+Aab"}) {
    start(), call(1, "GABbag"), call(2, other);
    EXPECT_EQ(verdict(), "") << other;
  }
  start(), call(1, "=GABbag"), call(2, "=GBAabg");
  EXPECT_TRUE(verdict().starts_with("lock-order"));
}

TEST_F(Locks, ANewLockAtAnOldAddressHasNoOrder) {
  call(1, "ABba");
  checker_.forget({'b', 'c'});
  call(2, "BAab");
  EXPECT_EQ(verdict(), "");
}

}  // namespace
}  // namespace heapwright
