// The calls that only a real malloc has, for the engines that know nothing of them.
#pragma once

#include "fuzz/sequences/sweeps.hpp"
#include "support/random.hpp"

namespace heapwright {

// Turns some of the calls into new, delete and the sized frees, and may spread them over threads.
Sequence with_library_calls(const Sequence& calls, const SearchSpace& space, Random& random);

// Each of those calls, refusals of what large blocks and new threads need, and leaks of mappings
// and of threads' caches. It sweeps the space's own level, and stops once the sink says so.
void sweep_library(const SearchSpace& space, const SequenceSink& sink);

}  // namespace heapwright
