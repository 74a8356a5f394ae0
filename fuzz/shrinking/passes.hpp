// The shrinker's passes for special kinds of sequence.
#pragma once

#include <functional>

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

// Runs a candidate. If that fails in the same way and is simpler, it becomes the pass's `best`, and
// the result is true.
using TryCalls = std::function<bool(const Sequence&)>;

// For a sequence that fills a heap or counts up to something, so that no single call can go.
void shrink_long(const Sequence& best, const SearchSpace& space, const TryCalls& try_calls);

// For a sequence with threads. Removing a call changes the number of steps in a paused one, and
// fewer switches need the calls in another order, so removing lines is not enough.
void shrink_schedule(const Sequence& best, const TryCalls& try_calls);

}  // namespace heapwright
