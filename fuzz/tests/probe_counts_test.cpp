#include "fuzz/sequences/probe_counts.hpp"

#include <gtest/gtest.h>

namespace heapwright {
namespace {

Sequence lines_of_many_probes() {
  return {{Op::kMalloc, 0, 24}, {Op::kRealloc, 0, 48}, {Op::kMalloc, 1, 0}, {Op::kRepeat},
          {Op::kThread, 0, 2},  {Op::kPause, 0, 3},    {Op::kRepeat}};
}

TEST(ProbeCounts, GiveEachLineToTheOracleThatItIsFor) {
  ProbeCounts counts;
  counts.add(lines_of_many_probes(), UINT64_MAX);
  for (const Probe probe : {Probe::kBlocks, Probe::kRealloc, Probe::kEdgeCalls, Probe::kLeaks,
                            Probe::kThreads, Probe::kPreemptions, Probe::kThreadLeaks})
    EXPECT_EQ(counts[probe], 1U) << kProbeNames[static_cast<std::size_t>(probe)];
  EXPECT_EQ(counts[Probe::kCalloc], 0U);
}

TEST(ProbeCounts, LeaveOutASequenceThatWasGivenUp) {
  Outcome outcome;
  outcome.complete = false;
  ProbeCounts counts;
  counts.add(lines_of_many_probes(), UINT64_MAX, {}, outcome);
  EXPECT_EQ(counts[Probe::kBlocks] + counts[Probe::kLeaks] + counts[Probe::kOwnChecker], 0U);
}

TEST(ProbeCounts, EndAtAFailureAndKnowWhetherTheCheckerRan) {
  Outcome outcome;
  outcome.failure.emplace().call = 1;
  ProbeCounts counts;
  counts.add(lines_of_many_probes(), UINT64_MAX, {Checking::kNever}, outcome);
  EXPECT_EQ(counts[Probe::kRealloc], 1U);
  EXPECT_EQ(counts[Probe::kLeaks] + counts[Probe::kOwnChecker], 0U);
  counts.add(lines_of_many_probes(), UINT64_MAX, {Checking::kAlways}, outcome);
  EXPECT_EQ(counts[Probe::kOwnChecker], 2U);
}

}  // namespace
}  // namespace heapwright
