#pragma once

#include <functional>

#include "traces/call.hpp"

namespace heapwright {

// What removing lines cannot do for a sequence with threads: a call that goes changes the number of
// steps in a paused one, and fewer switches take calls in another order. `try_calls` keeps a
// candidate in `best` if it fails and is simpler, and says so.
void shrink_schedule(const Sequence& best, const std::function<bool(const Sequence&)>& try_calls);

}  // namespace heapwright
