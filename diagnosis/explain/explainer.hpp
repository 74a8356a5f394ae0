#pragma once

#include "diagnosis/explain/messages.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Runs a failing sequence in a fresh state, watching every write, and gathers what points at the
// cause.
Explanation explain(Runner& runner, const ExplainJob& job);

}  // namespace heapwright
