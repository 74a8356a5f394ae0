// A blocker is a fault in a heap's first calls. Leaving calls out cannot steer round it, so it
// hides every other fault. If it does no harm by itself, a run can overlook it and go on.
#pragma once

#include <optional>

#include "checker/contract/run_options.hpp"
#include "fuzz/shrinking/shrinker.hpp"

namespace heapwright {

// Whether the calls are a heap's first, and some options would overlook their failure.
bool may_be_a_blocker(const Counterexample& example);

// The options without the check that the failure comes from. Empty if no run can go on past it.
std::optional<RunOptions> overlooking(const Failure& failure, RunOptions options);

bool overlooks(const RunOptions& options, const Failure& failure);

// The calls, and then a few requests that would come to harm on a damaged heap.
Sequence with_follow_up(const Sequence& calls);

}  // namespace heapwright
