#pragma once

#include "findings/finding/tally.hpp"
#include "fuzz/engines/messages.hpp"

namespace heapwright {

// A shrunk sequence that failed in a worker, and has yet to be confirmed.
struct Lead : Found {
  Engine engine = Engine::kSweeps;
  double seconds = 0;  // into the search
};

}  // namespace heapwright
