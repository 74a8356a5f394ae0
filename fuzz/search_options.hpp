#pragma once

#include <cstdint>

#include "checker/model/executor.hpp"

namespace heapwright {

// What every engine is told. The flags fill it in, and a lane passes it down with its own seed and
// its share of the budget.
struct SearchOptions {
  Level level = Level::kEdge;
  std::uint64_t seed = 0;
  double seconds = 0;  // 0 is no limit
  std::uint64_t max_calls = UINT64_MAX;
  Checking own_checker = Checking::kSmallHeaps;
};

}  // namespace heapwright
