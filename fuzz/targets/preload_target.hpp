// The sanitized preload library as a target in this process.
#pragma once

#include "fuzz/targets/preload_front.hpp"
#include "runtime/executor/executor.hpp"

namespace heapwright {

// Its threads, forks, clock and mappings are those of the simulated system.
// There is only one, since it starts from a copy of the library's data as that was loaded.
Executor& preload_executor();

}  // namespace heapwright
