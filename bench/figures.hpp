// What a benchmark measured. What was not asked for is empty, and what could not be measured is not
// a number.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "bench/timing/messages.hpp"

namespace heapwright {

inline constexpr int kBenchFormat = 1;

struct TraceFigures : Latencies {
  std::string name;
  double mops = NAN;  // in a used heap
  double fresh_mops = NAN;
  double util = NAN;            // of a target whose heap we can see
  double resident_bytes = NAN;  // of a library
};

// Throughput is a geometric mean, utilisation a plain one, memory a sum, and latency the worst.
struct SuiteFigures {
  std::string name;
  TraceFigures total{};
  double ratio = NAN;  // of throughput, over the fastest peer's
  double fresh_ratio = NAN;
  std::vector<TraceFigures> traces{};
};

// Of the worst trace, with this many copies of it side by side.
struct TailFigures {
  std::size_t copies = 0;
  double p999_ns = NAN;
  double max_ns = NAN;
};

struct ServerFigures {
  std::string name;
  double seconds = NAN;
  double ratio = NAN;  // of speed, over the fastest peer's
  double resident_bytes = NAN;
};

struct CommandFigures {
  double resident_bytes = NAN;
  double seconds = NAN;
};

struct TargetFigures {
  std::string name;
  std::vector<SuiteFigures> suites{};
  std::optional<double> two_thread_mops{};
  std::vector<ServerFigures> servers{};
  std::vector<ServerFigures> loads{};
  std::vector<TailFigures> tails{};
  std::vector<ScalingPoint> scaling{};
  std::optional<std::vector<ChurnRound>> churn{};
  std::optional<CheckingFigures> checking{};
  std::optional<CommandFigures> command{};
};

struct BenchFigures {
  std::string machine;
  std::vector<TargetFigures> targets{};  // at least one, and all with the same workloads
};

std::string bench_text(const BenchFigures& figures, bool with_each_trace);
std::string bench_json(const BenchFigures& figures);
// SVG: utilisation against throughput in a fresh heap, a panel for each suite.
std::string bench_chart(const BenchFigures& figures);

}  // namespace heapwright
