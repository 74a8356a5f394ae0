#include <algorithm>

#include "bench/replay/results.hpp"

namespace heapwright {
namespace {

constexpr double kClassicUtilWeight = 0.6;
constexpr double kClassicThroughput = 600e3;

double ramp(double value, double low, double high) {
  return high > low ? std::clamp((value - low) / (high - low), 0.0, 1.0) : value >= high ? 1 : 0;
}

// If no trace counts for a measure, as with a single unscored one, all of them do.
std::vector<TraceResult> counting_for(std::vector<TraceResult> traces, Weight measure) {
  const auto is_left_out = [&](const TraceResult& trace) {
    return trace.weight != Weight::kBoth && trace.weight != measure;
  };
  if (!std::ranges::all_of(traces, is_left_out)) std::erase_if(traces, is_left_out);
  return traces;
}

std::optional<double> mean_util(const std::vector<TraceResult>& traces) {
  double sum = 0;
  for (const TraceResult& trace : traces) {
    if (!trace.util) return std::nullopt;
    sum += *trace.util;
  }
  return sum / static_cast<double>(traces.size());
}

}  // namespace

Score score_of(const std::vector<TraceResult>& traces, const LabConfig& config,
               double reference_kops) {
  Score score;
  score.valid_traces = static_cast<std::size_t>(std::ranges::count_if(traces, &TraceResult::valid));
  if (score.valid_traces < traces.size() || traces.empty()) {
    score.util_points = score.throughput_points = 0;
    return score;
  }

  const double util_points = 100 * config.find({"UTIL_WEIGHT"}).value_or(kClassicUtilWeight);
  score.util = mean_util(counting_for(traces, Weight::kUtilisation));
  if (score.util)
    score.util_points = util_points * ramp(*score.util, config.find({"MIN_SPACE"}).value_or(0),
                                           config.find({"MAX_SPACE"}).value_or(1));

  const std::vector<TraceResult> timed = counting_for(traces, Weight::kThroughput);
  double secs = 0;
  double secs_per_op = 0;
  for (const TraceResult& trace : timed) score.ops += trace.ops;
  for (const TraceResult& trace : timed) {
    if (!trace.secs) return score;
    secs += *trace.secs;
    secs_per_op += *trace.secs / static_cast<double>(std::max<std::uint64_t>(trace.ops, 1));
  }
  score.secs = secs;

  const double throughput_points = 100 - util_points;
  if (const std::optional<double> highest_ratio = config.find({"MAX_SPEED_RATIO"})) {
    if (reference_kops == 0) return score;
    const double harmonic_mean = static_cast<double>(timed.size()) / secs_per_op;
    score.throughput_points =
        throughput_points * ramp(harmonic_mean / (1000 * reference_kops),
                                 config.find({"MIN_SPEED_RATIO"}).value_or(0), *highest_ratio);
    return score;
  }
  const double highest =
      reference_kops > 0
          ? 1000 * reference_kops
          : config.find({"MAX_SPEED", "AVG_LIBC_THRUPUT"}).value_or(kClassicThroughput);
  score.throughput_points =
      throughput_points *
      ramp(static_cast<double>(score.ops) / secs, config.find({"MIN_SPEED"}).value_or(0), highest);
  return score;
}

}  // namespace heapwright
