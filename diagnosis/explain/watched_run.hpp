// Runs a sequence in a child, and follows each access that the target makes.
#pragma once

#include "diagnosis/explain/messages.hpp"
#include "diagnosis/explain/provenance.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Whether the calls can be followed access by access, and run again and again.
bool can_be_followed(const Sequence& calls);

// The clues that the accesses of one failing run give.
Explanation watch_run(Runner& runner, const Sequence& calls, const RunOptions& options,
                      const Hindsight& hindsight = {});
Loads loads_of(Runner& runner, const Sequence& calls, const RunOptions& options);
WideStores look_for_wide_stores(Runner& runner, const WideStoresJob& job);

}  // namespace heapwright
