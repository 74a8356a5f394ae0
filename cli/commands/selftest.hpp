// heapwright selftest: how well the harness finds faults that were planted for it.
#pragma once

#include "campaign/search.hpp"

namespace heapwright {

struct SelftestOptions {
  Words names;  // of mutants or their kinds; all if empty
  SearchPlan plan;
  double time_factor_for_threads = 1;  // for the mutants of the preload library
  unsigned seeds = 3;
  bool is_quick = false;
  std::size_t mechanical = 0;
  bool json = false;
};

// Returns 0 if every mutant is found and every control is clean, and otherwise 1.
int run_selftest(const SelftestOptions& options);

}  // namespace heapwright
