#include <gtest/gtest.h>

#include "findings/finding/finding.hpp"

namespace heapwright {
namespace {

Finding finding_of(Kind kind, Level level, Sequence calls) {
  Finding finding;
  finding.failure.kind = kind;
  finding.failure.level = level;
  finding.calls = std::move(calls);
  return finding;
}

TEST(SameCause, ACrashOnAFullHeapIsOneFaultHoweverTheMemoryWasDenied) {
  const Call request{Op::kMalloc, 0, 1};
  const Finding limited = finding_of(Kind::kCrash, Level::kExhaustion, {{Op::kLimit}, request});
  const Finding refused = finding_of(Kind::kCrash, Level::kExhaustion, {{Op::kRefuse}, request});
  EXPECT_TRUE(has_same_cause(limited, refused, UINT64_MAX));
  EXPECT_TRUE(has_same_cause(refused, limited, UINT64_MAX));
}

TEST(SameCause, ADeadlockAfterAForkHidesNoOtherDeadlock) {
  const Call pause{Op::kPause, 0, 1};
  const Finding forked = finding_of(Kind::kDeadlock, Level::kCore, {pause, {Op::kFork}});
  const Finding between_threads = finding_of(Kind::kDeadlock, Level::kCore, {pause, {Op::kThread}});
  EXPECT_TRUE(has_same_cause(forked, forked, UINT64_MAX));
  EXPECT_FALSE(has_same_cause(forked, between_threads, UINT64_MAX));
}

}  // namespace
}  // namespace heapwright
