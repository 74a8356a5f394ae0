// Weighs whatever is known of a failure, and puts the lines of the source in order.
#pragma once

#include "diagnosis/ranking/evidence.hpp"
#include "diagnosis/repairs/tried_repair.hpp"

namespace heapwright {

// What a traced build adds to the clues. Both lists are empty for a target that has none.
struct Experiments {
  struct Reached {
    Frame frame;
    float suspicion = 0;
    float in_telling_calls = 0;
    bool feeds_suspect = false;
    bool feeds_damage = false;
  };
  struct Mending {
    Frame frame;
    TriedRepair tried;
    std::optional<Frame> macro{};  // whose definition it changes
  };

  std::vector<Reached> sites;    // each that the failure reached
  std::vector<Mending> repairs;  // the best first
};

// One account of the fault: a line, with a repair or with none.
struct Hypothesis {
  Frame frame;
  Features features{};
  const TriedRepair* repair = nullptr;
};

std::vector<Hypothesis> hypotheses_for(const Failure& failure,
                                       const std::vector<Evidence>& evidence,
                                       const Experiments& experiments);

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
