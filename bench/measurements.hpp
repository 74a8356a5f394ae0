// In each of these the targets take turns, so that a noisy moment does not fall on one alone.
#pragma once

#include "bench/contender.hpp"
#include "bench/figures.hpp"
#include "traces/trace.hpp"

namespace heapwright {

struct Bench {
  std::list<Contender> contenders;
  unsigned rounds = 0;
  double time_limit =
      0;  // seconds, for each target's churn, each of its tails and each of its heap sizes

  Suite run_suite(const std::string& name, const std::vector<Trace>& traces);
  std::vector<double> run_two_threads();
  std::vector<std::vector<ServerFigures>> run_servers(std::uint64_t seed);
  std::vector<std::vector<TailFigures>> run_tails(const std::vector<Trace>& traces);
  std::vector<std::vector<ScalingPoint>> run_scaling(std::size_t most_live_blocks);
  std::vector<std::vector<ChurnRound>> run_churn(std::uint64_t seed);
  std::vector<CheckingFigures> run_checking(std::uint64_t seed);
  std::vector<CommandFigures> run_command(const Words& command);
};

}  // namespace heapwright
