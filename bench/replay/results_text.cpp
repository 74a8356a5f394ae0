#include "bench/replay/results_text.hpp"

#include <fmt/core.h>

namespace heapwright {
namespace {

using Number = std::optional<double>;

std::string text_of(Number value, int decimals, const char* absent = "-") {
  return value ? fmt::format("{:.{}f}", *value, decimals) : absent;
}

std::string percent(Number share) { return share ? text_of(100 * *share, 0) + "%" : "-"; }

// `figures` is a TraceResult or a Score.
template <typename Figures>
Words row(const std::string& name, const std::string& verdict, const Figures& figures,
          bool is_valid) {
  return {name,
          verdict,
          percent(figures.util),
          is_valid ? std::to_string(figures.ops) : "-",
          text_of(figures.secs, 6),
          text_of(kops(figures.ops, figures.secs), 0)};
}

std::string first_error(const TargetResult& result) {
  for (const TraceResult& trace : result.traces) {
    if (!trace.valid()) return trace.error;
  }
  return result.trouble.substr(0, result.trouble.find('\n'));
}

Json json_of(const TargetResult& result) {
  Json traces = Json::array();
  for (const TraceResult& trace : result.traces) {
    traces.push_back({{"name", trace.name},
                      {"valid", trace.valid()},
                      {"ops", trace.ops},
                      {"peak_bytes", trace.peak_bytes},
                      {"util", or_null(trace.util)},
                      {"secs", or_null(trace.secs)},
                      {"path", trace.path},
                      {"weight", static_cast<int>(trace.weight)},
                      {"kind", trace.failure ? Json(name_of(trace.failure->kind)) : Json()},
                      {"error", or_null(trace.error)},
                      {"warning", or_null(trace.warning)},
                      {"source", or_null(trace.source)},
                      {"level", trace.failure ? Json(name_of(trace.failure->level)) : Json()},
                      {"message", trace.failure ? Json(trace.failure->message) : Json()}});
  }
  const Score& score = result.score;
  return {{"format", kReplayFormat},
          {"target", result.name},
          {"assumed", or_null(result.assumed)},
          {"caveats", result.caveats},
          {"pointer_bits", or_null(result.pointer_bits)},
          {"alignment", or_null(result.alignment)},
          {"heap_limit", or_null(result.heap_limit)},
          {"error", or_null(result.trouble)},
          {"valid", result.valid()},
          {"traces", traces},
          {"util", or_null(score.util)},
          {"ops", score.ops},
          {"secs", or_null(score.secs)},
          {"util_points", or_null(score.util_points)},
          {"throughput_points", or_null(score.throughput_points)},
          {"perf_index", or_null(score.index())}};
}

}  // namespace

Number kops(std::uint64_t ops, Number secs) {
  return secs && *secs > 0 ? Number(static_cast<double>(ops) / *secs / 1000) : std::nullopt;
}

Table trace_table(const TargetResult& result) {
  Table table{{"trace", "valid", "util", "ops", "secs", "Kops"}};
  for (const TraceResult& trace : result.traces)
    table.push_back(row(trace.name, trace.valid() ? "yes" : "no", trace, trace.valid()));
  table.push_back(row("Total", "", result.score, result.valid()));
  return table;
}

std::string index_line(const Score& score) {
  return fmt::format("Perf index = {} (util) + {} (thru) = {}/100\n",
                     text_of(score.util_points, 0, "?"), text_of(score.throughput_points, 0, "?"),
                     text_of(score.index(), 0, "?"));
}

std::string grader_lines(const Score& score) {
  return fmt::format("correct:{}\nperfidx:{}\n", score.valid_traces,
                     text_of(score.index(), 0, "?"));
}

Table target_table(const std::vector<TargetResult>& results) {
  Table table{{"target", "valid", "util", "ops", "secs", "Kops", "index"}};
  for (const TargetResult& result : results) {
    const std::string valid =
        result.trouble.empty()
            ? fmt::format("{}/{}", result.score.valid_traces, result.traces.size())
            : "not run";
    table.push_back(row(result.name, valid, result.score, result.valid()) +
                    Words{text_of(result.score.index(), 0)});
  }
  return table;
}

Table target_sheet(const std::vector<TargetResult>& results) {
  Table table{{"target", "valid", "valid_traces", "traces", "util", "ops", "secs", "kops",
               "perf_index", "error"}};
  for (const TargetResult& result : results) {
    const Score& score = result.score;
    table.push_back({result.name, result.valid() ? "yes" : "no", std::to_string(score.valid_traces),
                     std::to_string(result.traces.size()), text_of(score.util, 4, ""),
                     std::to_string(score.ops), text_of(score.secs, 6, ""),
                     text_of(kops(score.ops, score.secs), 0, ""), text_of(score.index(), 1, ""),
                     first_error(result)});
  }
  return table;
}

std::string results_json(const std::vector<TargetResult>& results,
                         const std::vector<Json>& explanations) {
  Json targets = Json::array();
  for (const TargetResult& result : results) targets.push_back(json_of(result));
  for (std::size_t index = 0; index < explanations.size(); ++index)
    targets[index]["explanation"] = explanations[index];
  if (results.size() == 1) return json_text(targets.front());
  return json_text({{"format", kReplayFormat}, {"targets", targets}});
}

}  // namespace heapwright
