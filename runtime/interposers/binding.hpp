#pragma once

#include "runtime/loading/target.hpp"

namespace heapwright {

// Sends the target's calls of libc to the simulated system, whether it is linked in or a shared
// object. A timed target keeps libc's copies, and one with unseen memory keeps all of libc.
void bind_interposers(const Target& target, bool is_timed);

}  // namespace heapwright
