#pragma once

#include <optional>

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

// The `limit` line for a pool that is sure to hold the calls and little more, if they need one.
std::optional<Call> fitting_pool(const SearchSpace& space, const Sequence& calls);
// The calls after that line.
Sequence in_fitting_pool(const SearchSpace& space, Sequence calls);

}  // namespace heapwright
