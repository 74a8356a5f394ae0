#pragma once

#include <cmath>

#include "diagnosis/experiments/tracer.hpp"
#include "diagnosis/explain/messages.hpp"
#include "diagnosis/repairs/tried_repair.hpp"

namespace heapwright {

struct Located {
  Explanation explanation{};  // its stacks and suspects are sites
  std::vector<float> suspicion{};
  std::size_t failing_tests = 0;
  std::vector<TriedRepair> repairs{};
  std::vector<Usage> usage{};
  bool was_hurried = false;  // repairs were left untried for want of time
  std::vector<float> in_telling_calls{};
  std::vector<SiteId> misreads{};  // loads of words that nothing wrote, the failure's first
  std::vector<Sequence> tests{};   // the first few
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
