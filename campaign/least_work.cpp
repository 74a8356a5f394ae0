#include "campaign/least_work.hpp"

#include "fuzz/sequences/sweeps.hpp"

namespace heapwright {
namespace {

// A slow checker is left out of most sweeps, and no sweep pauses or forks.
constexpr std::uint64_t kLeastCheckedLines = 1000;
constexpr std::uint64_t kLeastPreemptions = 2000;
constexpr std::uint64_t kLeastForks = 50;

}  // namespace

ProbeCounts least_work(const Subject& subject, const SearchPlan& plan) {
  const Contract& contract = subject.contract;
  ProbeCounts least;
  if (plan.engines.contains(Engine::kSweeps)) {
    for (const Level level : {Level::kCore, Level::kExhaustion, Level::kEdge}) {
      if (level > plan.level) break;
      for (const Sequence& sweep : sweeps_of({contract, contract.ops, level}))
        least.add(sweep, contract.size_max());
    }
    if (subject.has_checker) least[Probe::kOwnChecker] = kLeastCheckedLines;
  }
  if (plan.engines.contains(Engine::kSchedules) && contract.ops.has(Op::kPause)) {
    least[Probe::kPreemptions] = kLeastPreemptions;
    if (contract.ops.has(Op::kFork)) least[Probe::kForks] = kLeastForks;
  }
  return least;
}

}  // namespace heapwright
