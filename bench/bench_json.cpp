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

Json json_of_target(const BenchFigures& figures, std::size_t index) {
  Json target{{"name", figures.targets[index]}, {"suites", Json::object()}};
  for (const Suite& suite : figures.suites) {
    Json& entry = target["suites"][suite.name] = json_of(suite.targets[index].total);
    entry.erase("name");
    entry["ratio"] = suite.targets[index].ratio;
    entry["fresh_ratio"] = suite.targets[index].fresh_ratio;
    for (const TraceFigures& trace : suite.targets[index].traces)
      entry["traces"].push_back(json_of(trace));
  }
  if (!figures.two_thread_mops.empty()) target["threads"]["mops"] = figures.two_thread_mops[index];
  if (!figures.servers.empty()) {
    for (const ServerFigures& server : figures.servers[index])
      target["servers"][server.name] = {{"seconds", server.seconds},
                                        {"ratio", server.ratio},
                                        {"resident_bytes", server.resident_bytes}};
  }
  if (!figures.tails.empty()) {
    for (const TailFigures& tail : figures.tails[index])
      target["tails"].push_back(
          {{"copies", tail.copies}, {"p999_ns", tail.p999_ns}, {"max_ns", tail.max_ns}});
  }
  if (!figures.scaling.empty()) {
    for (const ScalingPoint& point : figures.scaling[index])
      target["scaling"].push_back(
          {{"live_blocks", point.live_blocks}, {"ns", point.ns}, {"warm_ns", point.warm_ns}});
  }
  if (!figures.churn.empty()) {
    target["churn"] = Json::array();
    for (const ChurnRound& round : figures.churn[index])
      target["churn"].push_back({{"util", round.util}, {"ns_per_malloc", round.ns_per_malloc}});
  }
  if (!figures.checking.empty())
    target["checking"] = {{"checked_mops", figures.checking[index].checked_mops},
                          {"unchecked_mops", figures.checking[index].unchecked_mops}};
  if (!figures.command.empty())
    target["command"] = {{"resident_bytes", figures.command[index].resident_bytes},
                         {"seconds", figures.command[index].seconds}};
  return target;
}

}  // namespace

std::string bench_json(const BenchFigures& figures) {
  Json targets = Json::array();
  for (std::size_t index = 0; index < figures.targets.size(); ++index)
    targets.push_back(json_of_target(figures, index));
  return json_text({{"format", kBenchFormat}, {"machine", figures.machine}, {"targets", targets}});
}

}  // namespace heapwright
