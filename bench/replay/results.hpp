#pragma once

#include <optional>
#include <string>
#include <vector>

#include "checker/contract/failure.hpp"
#include "subjects/subject/lab_config.hpp"
#include "traces/trace.hpp"

namespace heapwright {

struct TraceResult {
  std::string name;
  std::string path;
  Weight weight = Weight::kBoth;
  std::uint64_t ops = 0;
  std::uint64_t peak_bytes = 0;
  std::optional<double> util{};
  std::optional<double> secs{};
  std::string error{};  // empty if the trace is valid
  std::optional<Failure> failure{};
  std::string warning{};  // a fault that the lab's driver does not see
  std::string source{};   // the line at fault, if that was asked for

  bool valid() const { return error.empty(); }
};

// The Total row and the performance index.
struct Score {
  std::size_t valid_traces = 0;
  std::optional<double> util;
  std::uint64_t ops = 0;
  std::optional<double> secs;
  std::optional<double> util_points;
  std::optional<double> throughput_points;

  std::optional<double> index() const {
    return util_points && throughput_points ? std::optional(*util_points + *throughput_points)
                                            : std::nullopt;
  }
};

struct TargetResult {
  std::string name;
  std::string assumed{};
  Words caveats{};
  std::optional<unsigned> pointer_bits{};
  std::string trouble{};  // why it could not be run
  std::vector<TraceResult> traces{};
  Score score{};
  // Where they are stated or the course's, and not guessed.
  std::optional<std::uint64_t> alignment{};
  std::optional<std::uint64_t> heap_limit{};

  bool valid() const { return trouble.empty() && score.valid_traces == traces.size(); }
};

// By the course's own formula. `reference_kops` is the machine's reference throughput, or 0.
Score score_of(const std::vector<TraceResult>& traces, const LabConfig& config,
               double reference_kops);

}  // namespace heapwright
