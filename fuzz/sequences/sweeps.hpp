#pragma once

#include <functional>

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

// Returns false to stop.
using SequenceSink = std::function<bool(const Sequence&)>;

// Short sequences that go through the boundaries of the space's level one by one, so that no
// boundary depends on luck: every small size, every state of both neighbours, every edge value in
// every call, a refusal at every point.
void sweep_boundaries(const SearchSpace& space, const SequenceSink& sink);

}  // namespace heapwright
