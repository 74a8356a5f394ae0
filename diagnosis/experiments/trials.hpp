// Finds the repairs that mend a counterexample, and sees what else they mend and break.
#pragma once

#include "diagnosis/experiments/test_suite.hpp"
#include "diagnosis/repairs/tried_repair.hpp"

namespace heapwright {

inline constexpr std::size_t kMostTests = 96;

// On the first `tests` tests, in their order, until `steps` are spent. The rest are left out.
std::vector<TriedRepair> judge_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                       const std::vector<Repair>& repairs, std::size_t tests,
                                       std::uint64_t steps);

// The best first.
std::vector<TriedRepair> find_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                      const Recording& recording);

}  // namespace heapwright
