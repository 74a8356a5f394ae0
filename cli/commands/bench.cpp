#include "cli/commands/bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <thread>

#include "bench/measurements.hpp"
#include "bench/replay/trace_list.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/installation.hpp"
#include "traces/generators.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kResizings = 4;

std::string describe_machine() {
  std::ifstream processors("/proc/cpuinfo");
  std::string line;
  while (std::getline(processors, line) && !line.starts_with("model name")) {
  }
  const std::size_t colon = line.find(": ");
  return fmt::format("{}, {} cores",
                     colon != std::string::npos ? line.substr(colon + 2) : "unknown processor",
                     std::thread::hardware_concurrency());
}

std::vector<Trace> shipped_traces(const std::string& suite) {
  return read_traces(files_in(installed_data("traces/" + suite), ".rep"));
}

std::vector<Trace> resized_patterns(std::uint64_t first_seed) {
  std::vector<Trace> traces;
  for (const std::string_view name : kPatternNames) {
    for (std::uint64_t count = 0; count < kResizings; ++count) {
      const std::uint64_t seed = first_seed + traces.size();
      traces.push_back(
          {fmt::format("{}-{}", name, seed), generate_pattern(name, seed), {}, Weight::kBoth, {}});
    }
  }
  return traces;
}

}  // namespace

int run_bench(BenchOptions options) {
  if (options.targets.empty())
    options.targets = options.command.empty() ? Words{kDefaultTarget, "preload", "peers"}
                                              : Words{"preload", "peers"};
  if (options.workloads.empty() && options.traces.empty() && options.command.empty())
    options.workloads.assign(kWorkloadNames.begin(), kWorkloadNames.end() - 1);
  const std::vector<Trace> own_traces = read_traces(expand_traces(options.traces));
  Bench bench{load_contenders(options.targets, options.peers, options.flags), options.rounds,
              options.time_limit};

  // A child's peak memory counts ours at the fork, so this comes while that is small.
  if (!options.command.empty()) bench.run_command(options.command);
  if (!own_traces.empty()) bench.run_suite("traces", own_traces);
  for (const std::string& workload : options.workloads) {
    if (workload == "threads") {
      bench.run_two_threads();
    } else if (workload == "servers") {
      bench.run_shapes(kServerShapes, &TargetFigures::servers, options.seed);
    } else if (workload == "loads") {
      bench.run_shapes(kLoadShapes, &TargetFigures::loads, options.seed);
    } else if (workload == "tails") {
      bench.run_tails(own_traces.empty() ? shipped_traces("programs") : own_traces);
    } else if (workload == "scaling") {
      bench.run_scaling(options.most_live_blocks);
    } else if (workload == "checking") {
      bench.run_checking(options.seed);
    } else if (workload == "churn") {
      bench.run_churn(options.seed);
    } else {
      bench.run_suite(workload, workload == "resized" ? resized_patterns(options.seed)
                                                      : shipped_traces(workload));
    }
  }
  BenchFigures figures{describe_machine()};
  for (const Contender& contender : bench.contenders) figures.targets.push_back(contender.figures);
  print(options.json ? bench_json(figures) : bench_text(figures, options.with_each_trace));
  if (!options.chart.empty()) write_file(options.chart, bench_chart(figures));
  return std::ranges::any_of(bench.contenders, &Contender::has_failed) ? kExitFault : kExitClean;
}

}  // namespace heapwright
