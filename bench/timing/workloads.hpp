// Benchmarks that no trace can hold. Each uses the target up, so it runs in a child.
#pragma once

#include <vector>

#include "runtime/executor/executor.hpp"

namespace heapwright {

// Seconds for each call of two threads together, of which one free in eight crosses over.
double time_two_threads(const Target& target);

// Seconds for each call among this many live blocks and a quarter as many holes: when any block may
// be replaced, and when only the same thousand are, which keeps the processor's caches warm.
// Empty if the heap cannot be filled within `budget` seconds.
std::vector<double> time_among_live_blocks(const Target& target, std::size_t live, double budget);

// Seconds for each call of a search's random sequences: in the executor, and then unchecked.
std::vector<double> time_checking(Executor& executor, std::uint64_t seed);

}  // namespace heapwright
