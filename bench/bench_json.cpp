#include "bench/figures.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

// What is not a number is written as null.
Json json_of(const TraceFigures& trace) {
  return {{"name", trace.name},
          {"mops", trace.mops},
          {"util", trace.util},
          {"resident_bytes", trace.resident_bytes},
          {"p50_ns", trace.p50_ns},
          {"p99_ns", trace.p99_ns},
          {"p999_ns", trace.p999_ns},
          {"max_ns", trace.max_ns},
          {"fresh_mops", trace.fresh_mops}};
}

Json json_of(const ServerFigures& server) {
  return {{"seconds", server.seconds},
          {"ratio", server.ratio},
          {"resident_bytes", server.resident_bytes}};
}

Json json_of(const TargetFigures& figures) {
  Json target{{"name", figures.name}, {"suites", Json::object()}};
  for (const SuiteFigures& suite : figures.suites) {
    Json& entry = target["suites"][suite.name] = json_of(suite.total);
    entry.erase("name");
    entry["ratio"] = suite.ratio;
    entry["fresh_ratio"] = suite.fresh_ratio;
    for (const TraceFigures& trace : suite.traces) entry["traces"].push_back(json_of(trace));
  }
  if (figures.two_thread_mops) target["threads"]["mops"] = *figures.two_thread_mops;
  for (const ServerFigures& server : figures.servers)
    target["servers"][server.name] = json_of(server);
  for (const ServerFigures& load : figures.loads) target["loads"][load.name] = json_of(load);
  for (const TailFigures& tail : figures.tails)
    target["tails"].push_back(
        {{"copies", tail.copies}, {"p999_ns", tail.p999_ns}, {"max_ns", tail.max_ns}});
  for (const ScalingPoint& point : figures.scaling)
    target["scaling"].push_back(
        {{"live_blocks", point.live_blocks}, {"ns", point.ns}, {"warm_ns", point.warm_ns}});
  if (figures.churn) {
    target["churn"] = Json::array();
    for (const ChurnRound& round : *figures.churn)
      target["churn"].push_back({{"util", round.util}, {"ns_per_malloc", round.ns_per_malloc}});
  }
  if (figures.checking)
    target["checking"] = {{"checked_mops", figures.checking->checked_mops},
                          {"unchecked_mops", figures.checking->unchecked_mops}};
  if (figures.command)
    target["command"] = {{"resident_bytes", figures.command->resident_bytes},
                         {"seconds", figures.command->seconds}};
  return target;
}

}  // namespace

std::string bench_json(const BenchFigures& figures) {
  Json targets = Json::array();
  for (const TargetFigures& target : figures.targets) targets.push_back(json_of(target));
  return json_text({{"format", kBenchFormat}, {"machine", figures.machine}, {"targets", targets}});
}

}  // namespace heapwright
