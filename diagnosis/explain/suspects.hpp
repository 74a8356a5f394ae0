#pragma once

#include <cstdint>
#include <vector>

#include "fuzz/shrinking/shrinker.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Spectrum-based fault localisation. Runs many short sequences, some random and some near the
// counterexample, and returns those of the `reached` blocks that best tell the failing ones from
// the passing ones. Empty if no block does that much better than chance. This is the only clue to
// a statement that is missing, and it tells two causes apart.
std::vector<std::size_t> find_suspects(Runner& runner, const Counterexample& example,
                                       RunOptions options, const std::vector<std::size_t>& reached);

}  // namespace heapwright
