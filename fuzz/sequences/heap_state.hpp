// What exhaustive search needs to know of a target, found by running it.
#pragma once

#include "fuzz/sequences/exhaustive.hpp"
#include "runtime/executor/executor.hpp"

namespace heapwright {

// The state after a sequence of malloc, realloc, free and controls that is known to pass: the
// heap's bytes, its size, the static data and the live blocks. Payloads count as all alike.
std::optional<HeapState> state_after(Executor& executor, const Sequence& calls);

// Sizes at the target's own edges: what fills its two smallest blocks, two merged ones, a block
// that it compares sizes with, and its first piece of heap. `setup` precedes each probe.
std::vector<std::uint64_t> edge_sizes(Executor& executor, const Sequence& setup);

}  // namespace heapwright
