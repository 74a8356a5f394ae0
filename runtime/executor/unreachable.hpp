#pragma once

#include <vector>

#include "runtime/environment/environment.hpp"

namespace heapwright {

// The pieces of memory that the target holds and that its static data does not lead to. As for
// LeakSanitizer, any aligned word counts as a pointer, so a cache that outlives an object is no
// leak.
std::vector<Range> unreachable_memory(const Environment& system);

}  // namespace heapwright
