// The jobs of replay and bench. Their `measure` is part of the worker alone. It uses the target up,
// so it runs in a child.
#pragma once

#include <cmath>

#include "runtime/loading/target.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

class Executor;

inline constexpr double kNano = 1e9;
inline constexpr double kMega = 1e6;

struct ScalingPoint {
  std::size_t live_blocks = 0;
  double ns = NAN;
  double warm_ns = NAN;
};

struct ChurnRound {
  double util = NAN;
  double ns_per_malloc = NAN;
};

// The harness's own speed, on the instrumented target and a search's random sequences.
struct CheckingFigures {
  double checked_mops = NAN;
  double unchecked_mops = NAN;
};

template <typename Value>
struct Measured {
  Value value{};
  Outcome outcome{};  // with a failure if the target did not live through it
};

// Seconds for the calls with no checks: the best of as many runs as fit in `seconds`.
struct TimeJob {
  using Answer = Measured<double>;
  Sequence calls{};
  double seconds = 0;
  double measure(const Target& target) const;
};

// The same for each of the phases, one after another in one heap that has been through them all.
struct UsedHeapJob {
  using Answer = Measured<std::vector<double>>;
  std::vector<Sequence> phases{};
  double seconds = 0;
  std::vector<double> measure(const Target& target) const;
};

// Nanoseconds for each call, less the clock's own cost. Not numbers if there is no call.
struct Latencies {
  double p50_ns = NAN;
  double p99_ns = NAN;
  double p999_ns = NAN;
  double max_ns = NAN;
};

struct LatencyJob {
  using Answer = Measured<Latencies>;

  Sequence calls{};
  bool is_cold = false;  // a heap with no limit starts each run in a new process, not in warm pages

  Answer measure(Runner& runner) const;
};

// What a library's resident memory grows by, at most, if every block is written.
struct ResidentJob {
  using Answer = Measured<std::uint64_t>;
  Sequence calls{};
  std::uint64_t measure(const Target& target) const;
};

// The size of the heap after the calls.
struct HeapSizeJob {
  using Answer = Measured<std::uint64_t>;
  Sequence calls{};
  std::uint64_t measure(const Target& target) const;
};

// For each stretch of mallocs that begins within `seconds`.
struct RoundsJob {
  using Answer = Measured<std::vector<ChurnRound>>;
  Sequence calls{};
  double seconds = 0;

  std::vector<ChurnRound> measure(const Target& target) const;
};

// The time of a call among this many live blocks and a quarter as many holes: when any block may
// be replaced, and when only the same thousand are, which keeps the processor's caches warm.
// There is none if the heap cannot be filled within `seconds`.
struct ScaleJob {
  using Answer = Measured<ScalingPoint>;

  std::size_t live = 0;
  double seconds = 0;

  ScalingPoint measure(const Target& target) const;
};

// Seconds for each call of two threads together, of which one free in eight crosses over.
struct TwoThreadsJob {
  using Answer = Measured<double>;
  double measure(const Target& target) const;
};

// Habits of servers, which no trace of one thread shows.
enum class ServerShape : std::uint8_t {
  kHandOver,  // a thread leaves its blocks to the next, which replaces them one by one
  kTurnover,  // short-lived threads build up mixed sizes, swap some, and free the rest
  kBuffers,   // buffers of 5 to 25 MiB are replaced and filled
  kMessages,  // a producer sends small messages, which a consumer reads and frees
  kParcels,   // two threads fill blocks of up to 16 KB, and pass a third of them to each other
  kMedium,    // two threads each replace their own blocks of up to 20 KB
  kSkewed,    // the same from 8 bytes to 4 KiB, with each doubling as likely as the next
  kIdle,      // 500 threads each build up and free some blocks, and then all sleep
};

struct NamedShape {
  std::string_view name;
  ServerShape shape;
};
inline constexpr std::array<NamedShape, 3> kServerShapes{{{"hand-over", ServerShape::kHandOver},
                                                          {"turnover", ServerShape::kTurnover},
                                                          {"buffers", ServerShape::kBuffers}}};
inline constexpr std::array<NamedShape, 5> kLoadShapes{{{"messages", ServerShape::kMessages},
                                                        {"parcels", ServerShape::kParcels},
                                                        {"medium", ServerShape::kMedium},
                                                        {"skewed", ServerShape::kSkewed},
                                                        {"idle", ServerShape::kIdle}}};

struct ServerCost {
  double seconds = 0;
  std::uint64_t resident_bytes = 0;  // what the process's peak grew by
  bool was_refused = false;
};

struct ServerJob {
  using Answer = Measured<ServerCost>;
  ServerShape shape{};
  std::uint64_t seed = 0;
  ServerCost measure(const Target& target) const;
};

struct CheckingCostJob {
  using Answer = Measured<CheckingFigures>;

  std::uint64_t seed = 0;

  CheckingFigures measure(Executor& executor) const;
};

void serve_measurements(Dispatcher& jobs, Runner& runner);

}  // namespace heapwright
