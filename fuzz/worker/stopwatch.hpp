#pragma once

#include "fuzz/worker/runner.hpp"

namespace heapwright {

// The best of several runs of a sequence that is known to pass, with no checks, in seconds.
// It goes on until about `budget` seconds are spent.
double time_sequence(const Target& target, const Sequence& calls, double budget);

}  // namespace heapwright
