#pragma once

#include "runtime/worker/dispatcher.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

void serve_experiments(Dispatcher& jobs, Runner& runner);

}  // namespace heapwright
