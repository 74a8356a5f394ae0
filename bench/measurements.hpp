// Each of these fills in a part of the contenders' figures. They take turns, so that a noisy moment
// does not fall on one alone.
#pragma once

#include <span>

#include "bench/contender.hpp"
#include "traces/trace.hpp"

namespace heapwright {

struct Bench {
  std::list<Contender> contenders;
  unsigned rounds = 0;
  double time_limit = 0;  // seconds, for a target's churn, and each of its tails and heap sizes

  void run_suite(const std::string& name, const std::vector<Trace>& traces);
  void run_two_threads();
  void run_shapes(std::span<const NamedShape> shapes,
                  std::vector<ServerFigures> TargetFigures::*list, std::uint64_t seed);
  void run_tails(const std::vector<Trace>& traces);
  void run_scaling(std::size_t most_live_blocks);
  void run_churn(std::uint64_t seed);
  void run_checking(std::uint64_t seed);
  void run_command(const Words& command);
};

}  // namespace heapwright
