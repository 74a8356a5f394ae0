#pragma once

#include "fuzz/engines/fuzz_driver.hpp"
#include "runtime/worker/dispatcher.hpp"

namespace heapwright {

void serve_searches(Dispatcher& jobs, Runner& runner, FuzzDriver& driver);

}  // namespace heapwright
