#pragma once

#include "bench/advice/account.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Runs each valid trace again to count what the allocator does. `results` are those of `traces`,
// which have to outlive the answer.
ScoreAccount account_for_score(const Subject& subject, const std::vector<Trace>& traces,
                               const std::vector<TraceResult>& results, double reference_kops);

}  // namespace heapwright
