#pragma once

#include "fuzz/worker/dispatcher.hpp"
#include "fuzz/worker/runner.hpp"

namespace heapwright {

void serve_experiments(Dispatcher& jobs, Runner& runner);

}  // namespace heapwright
