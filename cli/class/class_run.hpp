// check and replay on a folder of submissions.
#pragma once

#include "cli/class/plan.hpp"

namespace heapwright {

// Returns the exit status.
int run_class(ClassPlan plan);

}  // namespace heapwright
