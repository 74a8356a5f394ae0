#pragma once

#include "campaign/budget_scheduler.hpp"
#include "fuzz/sequences/probe_counts.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// The work that each oracle and probe needs for a clean verdict, or 0 where the contract or the
// plan gives it no turn. For most it is what the boundary sweeps hold, so it follows them as they
// grow.
ProbeCounts least_work(const Subject& subject, const SearchPlan& plan);

}  // namespace heapwright
