// The lines that stand for many calls: `repeat` and `threads`. Each of these may throw a Failure.
#pragma once

#include "runtime/executor/executor.hpp"

namespace heapwright {

// The two halves of the leak probe, which start and end with no block live. The first runs the
// lines again and again. The second lets their sizes drift, and looks for small ranges that are
// lost.
void probe_for_growth(Executor& executor, const Sequence& lines);
void probe_with_drift(Executor& executor, const Sequence& lines);

// Threads allocate, resize and free each other's blocks against one shadow model while the process
// forks; then one thread frees all that another allocates. Returns the number of calls.
// Threads may still be running after a failure, so the process must end soon after.
std::uint64_t run_thread_phase(const Target& target, const Call& call);

}  // namespace heapwright
