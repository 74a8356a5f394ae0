#pragma once

#include "fuzz/engines/hunter.hpp"
#include "fuzz/worker/dispatcher.hpp"

namespace heapwright {

void serve_searches(Dispatcher& jobs, Runner& runner, Hunter& hunter);

}  // namespace heapwright
