// A failing sequence, and many like it that fail or pass. Repairs are judged on these tests.
#pragma once

#include "diagnosis/experiments/patch_evaluator.hpp"
#include "fuzz/shrinking/shrinker.hpp"

namespace heapwright {

inline constexpr std::size_t kLongTests = 2;

struct TestSuite {
  // The counterexample, and then failing and passing ones by turns.
  std::vector<Test> tests{};
  // By site: how well passing through it, or a comparison's going one way, tells the failing
  // sequences from the passing ones. 0 unless the counterexample does the same.
  std::vector<float> suspicion{};
  std::vector<std::uint64_t> suspects{};  // the sites that stand out by that
  std::vector<Usage> usage{};
  bool needs_checker = false;  // for the counterexample to fail
  Level level = Level::kCore;
  // Rounds that free all of their blocks. A repair that drops a list loses memory in each.
  std::vector<Test> long_tests{};
  bool are_long_tests_cheap = false;
  // By site: in how many of the failing tests it is run by the call that first harms the heap.
  std::vector<float> in_telling_calls{};
  Test counterexample{};  // whole, where the first test ends at a breach
  // Each suspect, with the way in which the failing tests pass it, as in Tracer::reached.
  std::vector<std::pair<SiteId, std::uint8_t>> telling_ways{};
};

// It has no tests if the traced target does not fail.
TestSuite sample_tests(PatchEvaluator& evaluator, const Counterexample& example);

}  // namespace heapwright
