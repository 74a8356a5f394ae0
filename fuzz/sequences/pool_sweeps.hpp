#pragma once

#include "fuzz/sequences/sweeps.hpp"

namespace heapwright {

// Sequences about where a heap starts and ends: pools of a few KiB, at odd bases and of odd
// lengths, filled to the last block; and a growing heap from each start that it may be given.
void sweep_pools(const SearchSpace& space, const SequenceSink& sink);

// The calls in a pool that is sure to hold them, and little more. A large one is slow to set up.
Sequence in_fitting_pool(const SearchSpace& space, Sequence calls);

}  // namespace heapwright
