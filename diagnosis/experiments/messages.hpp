#pragma once

#include "diagnosis/experiments/tracer.hpp"
#include "diagnosis/explain/messages.hpp"
#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

struct Located {
  Explanation explanation{};  // its stacks and suspects are sites
  std::vector<float> suspicion{};
  std::size_t failing_tests = 0;
  std::vector<TriedRepair> repairs{};
  std::vector<Usage> usage{};
  bool was_hurried = false;  // repairs were left untried for want of time
};

// For a traced target: explains a failing sequence, and experiments on it.
struct LocateJob {
  using Answer = Located;
  SiteTable table{};
  Sequence calls{};
  RunOptions options{};
  double seconds = INFINITY;
};

// Whether a repair that a LocateJob has found also mends these calls.
struct MendJob {
  using Answer = bool;
  SiteTable table{};
  std::vector<Usage> usage{};
  Repair repair{};
  Sequence calls{};
  RunOptions options{};
};

void serve_experiments(Dispatcher& jobs, Runner& runner);

}  // namespace heapwright
