// Runs repairs on a suite of tests, and compares each with the others.
#pragma once

#include "diagnosis/experiments/trials.hpp"

namespace heapwright {

inline constexpr std::size_t kMostTests = 96;

// On the first `tests` tests, in their order, until `steps` are spent. The rest are left out.
std::vector<TriedRepair> judge_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                       const std::vector<Repair>& repairs, std::size_t tests,
                                       std::uint64_t steps);

}  // namespace heapwright
