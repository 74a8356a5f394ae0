// The two sources of sequences that run inside a worker.
#pragma once

#include "fuzz/engines/hunter.hpp"

namespace heapwright {

// The boundary sweeps, then random sequences, level by level from `core` up. The amount is fixed,
// and ends sooner only with the budget.
void run_sweeps(Hunter& hunter);

// libFuzzer owns the process from here on. It reports kDone when the budget is spent, and exits.
[[noreturn]] void run_libfuzzer(Hunter& hunter, const FuzzJob& job);

}  // namespace heapwright
