#pragma once

#include "bench/advice/account.hpp"
#include "support/json.hpp"

namespace heapwright {

// A paragraph for each trace, and then the one or two best changes.
std::string account_text(const ScoreAccount& account);
// The same figures, with each growth and every change that was weighed.
Json account_json(const ScoreAccount& account);

}  // namespace heapwright
