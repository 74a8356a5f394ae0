// The jobs of replay and bench. The headers beside this say what each measures.
#pragma once

#include "bench/timing/servers.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

template <typename Value>
struct Measured {
  Value value{};
  Outcome outcome{};  // with a failure if the target did not live through it
  auto fields() { return std::tie(value, outcome); }
};

struct TimeJob {
  static constexpr std::string_view kName = "time";
  using Answer = Measured<double>;
  Sequence calls{};
  double seconds = 0;
  auto fields() { return std::tie(calls, seconds); }
};

struct UsedHeapJob {
  static constexpr std::string_view kName = "used heap";
  using Answer = Measured<std::vector<double>>;
  std::vector<Sequence> phases{};
  double seconds = 0;
  auto fields() { return std::tie(phases, seconds); }
};

// Answers as a LatencyJob does, but a library starts each run in a new process.
struct TailJob {
  static constexpr std::string_view kName = "tail";
  using Answer = Measured<std::vector<double>>;
  Sequence calls{};
  auto fields() { return std::tie(calls); }
};

struct LatencyJob {
  static constexpr std::string_view kName = "latency";
  using Answer = Measured<std::vector<double>>;
  Sequence calls{};
  auto fields() { return std::tie(calls); }
};

struct ResidentJob {
  static constexpr std::string_view kName = "resident";
  using Answer = Measured<std::uint64_t>;
  Sequence calls{};
  auto fields() { return std::tie(calls); }
};

struct RoundsJob {
  static constexpr std::string_view kName = "rounds";
  using Answer = Measured<std::vector<double>>;
  Sequence calls{};
  double seconds = 0;
  auto fields() { return std::tie(calls, seconds); }
};

struct ScaleJob {
  static constexpr std::string_view kName = "scale";
  using Answer = Measured<std::vector<double>>;
  std::size_t live_blocks = 0;
  double seconds = 0;
};

struct TwoThreadsJob {
  static constexpr std::string_view kName = "two threads";
  using Answer = Measured<double>;
};

struct ServerJob {
  static constexpr std::string_view kName = "server";
  using Answer = Measured<ServerCost>;
  ServerShape shape{};
  std::uint64_t seed = 0;
};

struct CheckingCostJob {
  static constexpr std::string_view kName = "checking cost";
  using Answer = Measured<std::vector<double>>;
  std::uint64_t seed = 0;
};

}  // namespace heapwright
