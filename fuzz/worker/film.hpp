// Where each call left its block, for heapwright view.
#pragma once

#include "fuzz/worker/runner.hpp"

namespace heapwright {

Event film(Runner& runner, const Sequence& calls, const RunOptions& options);

}  // namespace heapwright
