#pragma once

#include "diagnosis/explain/messages.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Adds what the simulated system has seen: the lines of a schedule's switches, of a race, of a lock
// that is never released, of a refusal that was not handled and of a mapping that was lost. For a
// target with no instrumentation it adds the write that did the harm, or else the function that
// was called. The stacks hold addresses of this process.
void add_system_clues(Runner& runner, const ExplainJob& job, Explanation& explanation);

}  // namespace heapwright
