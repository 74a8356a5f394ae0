// Weighs all that is known of a failure, and puts the lines of the source in order.
#pragma once

#include "diagnosis/experiments/messages.hpp"
#include "findings/finding/finding.hpp"

namespace heapwright {

struct RankedLine {
  Frame frame;
  // The chance that the fault is on it, or within two lines of it.
  double chance = 0;
  const TriedRepair* repair = nullptr;  // the best one there, if any
};

// The likeliest first, and no two within two lines of each other. `is_adapter` is by function.
std::vector<RankedLine> rank_lines(const SiteTable& table, const Located& located,
                                   const std::vector<bool>& is_adapter);

Frame frame_of(const SiteTable& table, SiteId site);

}  // namespace heapwright
