#pragma once

#include "diagnosis/explain/messages.hpp"
#include "diagnosis/explain/provenance.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Runs a failing sequence in a fresh state, watching every write, and gathers what points at the
// cause.
Explanation explain(Runner& runner, const ExplainJob& job);

// The first half of that.
Explanation watch_run(Runner& runner, const Sequence& calls, const RunOptions& options,
                      const Hindsight& hindsight = {});
Loads loads_of(Runner& runner, const Sequence& calls, const RunOptions& options);

WideStores look_for_wide_stores(Runner& runner, const WideStoresJob& job);

}  // namespace heapwright
