// Weighs whatever is known of a failure, and puts the lines of the source in order.
#pragma once

#include "diagnosis/ranking/evidence.hpp"
#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// What a traced build adds to the clues. Both lists are empty for a target that has none.
struct Experiments {
  std::vector<std::pair<Frame, float>> suspicions;     // of each site that the failure reached
  std::vector<std::pair<Frame, TriedRepair>> repairs;  // the best first
};

struct RankedLine {
  Frame frame;
  // The chance that the fault is on it, or within two lines of it. Without experiments it is only
  // good for comparing lines.
  double chance = 0;
  const TriedRepair* repair = nullptr;  // the best one there, if any
};

// The likeliest first, and no two within two lines of each other.
std::vector<RankedLine> rank_lines(const Failure& failure, const std::vector<Evidence>& evidence,
                                   const Experiments& experiments = {});

}  // namespace heapwright
