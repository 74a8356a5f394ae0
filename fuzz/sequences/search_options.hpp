#pragma once

#include <cmath>
#include <cstdint>

#include "checker/contract/level.hpp"
#include "checker/contract/run_options.hpp"

namespace heapwright {

// What every engine is told. The flags fill it in, and a slot passes it down with its own seed and
// its share of the budget.
struct SearchOptions {
  Level level = Level::kEdge;
  std::uint64_t seed = 0;
  double seconds = 0;  // 0 is no limit
  std::uint64_t max_calls = UINT64_MAX;
  Checking own_checker = Checking::kSmallHeaps;
  // From the start of a job until it has to stop shrinking, and send what it has.
  double seconds_to_report = INFINITY;

  // Without a time limit, nothing that a search does may depend on the clock.
  bool is_timed() const { return seconds > 0; }
};

}  // namespace heapwright
