// Finds the repairs that mend a counterexample, and sees what else they mend and break.
#pragma once

#include "diagnosis/experiments/test_suite.hpp"
#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// The best first.
std::vector<TriedRepair> find_repairs(PatchEvaluator& evaluator, const TestSuite& suite,
                                      const Recording& recording);

}  // namespace heapwright
