#pragma once

#include "fuzz/worker/runner.hpp"

namespace heapwright {

// Runs a failing sequence in a fresh state, watching every write, and gathers what points at the
// cause. The event's outcome has no failure if the sequence passed after all.
Event explain(Runner& runner, const Sequence& calls, const RunOptions& options);

}  // namespace heapwright
