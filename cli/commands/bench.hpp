#pragma once

#include <array>

#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr std::array<std::string_view, 10> kWorkloadNames{
    "patterns", "programs", "resized", "threads", "servers",
    "loads",    "tails",    "scaling", "churn",   "checking"};

struct BenchOptions {
  Words targets;
  Words peers;
  TargetOptions flags;
  Words workloads;
  Words traces;
  Words command;
  unsigned rounds = 5;
  std::uint64_t seed = 1;
  std::size_t most_live_blocks = 10'000'000;
  double time_limit = 20;
  bool json = false;
  bool with_each_trace = false;
  std::string chart;
};

// Returns the exit status.
int run_bench(BenchOptions options);

}  // namespace heapwright
