// The repairs that could change the course of a recorded run.
#pragma once

#include "diagnosis/experiments/tracer.hpp"

namespace heapwright {

// From a pointer to a block's tags, or to a member of its node.
inline constexpr std::int64_t kFarthestBefore = -16;
inline constexpr std::int64_t kFarthestAfter = 32;

// Of what the code has: an operator, a constant, a variable, a callee, a statement left out.
std::vector<Repair> changes_for(const SiteTable& table, const std::vector<Usage>& usage,
                                const Recording& recording);

// Of what it may lack: a call, an assignment or a guard.
std::vector<Repair> insertions_for(const SiteTable& table, const std::vector<Usage>& usage,
                                   const Recording& recording);

// Stores that it may lack. They are only worth trying if the patch, which gives one load the value
// that they would have left there, mends the run.
struct MissingStores {
  Repair patch;
  std::vector<Repair> stores;
};
std::vector<MissingStores> missing_stores_for(const SiteTable& table, const Recording& recording);

}  // namespace heapwright
