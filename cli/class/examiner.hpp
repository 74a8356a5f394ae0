// Each submission gets runs of the command to itself, so that whatever it does costs its row alone.
#pragma once

#include "cli/class/class_run.hpp"
#include "cli/class/row.hpp"

namespace heapwright {

// Throws only Interrupted.
Row examine(const Submission& submission, const ClassPlan& plan);

}  // namespace heapwright
