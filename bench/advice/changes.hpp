// The changes that would raise a score, each with what it is worth alone.
#pragma once

#include <functional>

#include "bench/advice/account.hpp"

namespace heapwright {

using Scorer = std::function<Score(const std::vector<TraceResult>&)>;

std::vector<TraceResult> results_of(const std::vector<TraceAccount>& traces);
// Those that are known.
double points_of(const Score& score);

// The best first. It runs textbook designs on the traces.
std::vector<Change> changes_for(const std::vector<TraceAccount>& traces, const Scorer& scorer);

}  // namespace heapwright
