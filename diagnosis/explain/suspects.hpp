#pragma once

#include "fuzz/shrinking/shrinker.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Those of the `reached` blocks that stand out in a spectrum, by their indices in it. They are the
// only clue to a missing statement without experiments, and they tell two causes apart.
std::vector<std::size_t> find_suspects(Runner& runner, const Counterexample& example,
                                       RunOptions options, double seconds,
                                       const std::vector<std::size_t>& reached);

}  // namespace heapwright
