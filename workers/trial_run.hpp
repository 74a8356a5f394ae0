#pragma once

#include "runtime/loading/target.hpp"

namespace heapwright {

// Runs the constructors and a few calls in a child, to learn whether the target gets its memory, or
// keeps its state, in ways that pass the simulated system by. One that does not survive them is
// taken to do so. Changes the target to match.
void try_out(Target& target);

}  // namespace heapwright
