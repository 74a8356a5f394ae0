// The `threads` call, for allocators that claim to be thread-safe.
#pragma once

#include <cstdint>

#include "runtime/loading/target.hpp"

namespace heapwright {

// Threads allocate, resize and free each other's blocks against one shadow model while the process
// forks; then one thread frees all that another allocates. Returns the number of calls, or throws
// a Failure. Threads may still be running after a failure, so the process must end soon after.
std::uint64_t run_thread_phase(const Target& target, const Call& call);

}  // namespace heapwright
