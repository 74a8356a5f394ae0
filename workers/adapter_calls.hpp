// Puts the harness's calls in the terms of an adapter: its units, and what its free is told.
#pragma once

#include "workers/linked_target.hpp"

namespace heapwright {

// Points the target's entries at the adapter's functions, through whatever its contract needs.
void bind_adapter(const LinkedFunctions& linked, Target& target);

// Before each init.
void forget_adapted_blocks();

// Changes the contract to what the adapter's functions and its heapwright_describe say. Returns
// null, or what is wrong with them.
const char* describe_adapter(const LinkedFunctions& linked, Contract& contract);

}  // namespace heapwright
