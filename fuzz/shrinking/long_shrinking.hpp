// Shrinking for sequences that are long because they fill a heap or count up to something, where
// no single call can be left out.
#pragma once

#include <functional>

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

// `try_calls` returns whether it has taken the calls in place of `best`, which it then updates.
void shrink_long(const Sequence& best, const SearchSpace& space,
                 const std::function<bool(const Sequence&)>& try_calls);

}  // namespace heapwright
