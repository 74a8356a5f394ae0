#pragma once

#include "checker/contract/failure.hpp"
#include "fuzz/sequences/batch.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/monitor/hints.hpp"

namespace heapwright {

// Estimates the time that runs take from the work that they do. A limit on this clock ends
// shrinking at the same run on any machine and under any load.
class WorkClock {
 public:
  explicit WorkClock(const Contract& contract)
      : steps_of_a_start_(starts_slowly(contract) ? kStepsOfASlowStart : kStepsOfAStart) {}

  // Charges for the run whose coverage the counters hold, and passes its failure on.
  std::optional<Failure> charge(Outcome outcome) {
    steps_ += steps_of_a_start_ + kStepsOfACall * outcome.calls + outcome.checker_steps +
              std::min(outcome.peak_bytes, kMostTouchedBytes) / kBytesPerStep;
    // Either may have had a process compare histories.
    if (outcome.has_cleared_refusal ||
        (outcome.failure && outcome.failure->kind == Kind::kNeedlessNull &&
         outcome.failure->level == Level::kExhaustion))
      steps_ += kStepsOfAComparison;
    // Only the watchdog can stop a target that is not instrumented.
    if (outcome.failure && outcome.failure->kind == Kind::kHang && coverage::reached().empty())
      steps_ += kStepsPerSecond / 10;
    return std::move(outcome.failure);
  }

  // A target's comparisons stand for the turns of its loops.
  double seconds() const {
    const std::uint64_t comparisons = hints.comparisons() - first_comparison_;
    return static_cast<double>(steps_ + comparisons) / kStepsPerSecond;
  }

 private:
  static constexpr std::uint64_t kStepsPerSecond = 250'000'000;
  static constexpr std::uint64_t kStepsOfAStart = 2'000;
  static constexpr std::uint64_t kStepsOfASlowStart = 100'000;
  static constexpr std::uint64_t kStepsOfAComparison = 1'000'000;
  static constexpr std::uint64_t kStepsOfACall = 100;
  static constexpr std::uint64_t kBytesPerStep = 64;
  static constexpr std::uint64_t kMostTouchedBytes = 32 * kMiB;

  std::uint64_t steps_of_a_start_;
  std::uint64_t steps_ = 0;
  std::uint64_t first_comparison_ = hints.comparisons();
};

}  // namespace heapwright
