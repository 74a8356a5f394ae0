#include "bench/measurements.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "fuzz/timing/messages.hpp"
#include "support/console.hpp"
#include "support/foreground.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "traces/generators.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsPerTurn = 0.02;
constexpr double kNano = 1e9;
constexpr double kMega = 1e6;

// A figure only counts for a trace that the target gets right.
bool measure_once(Contender& contender, const Trace& trace, TraceFigures& figures) {
  const auto checked = contender.measure(
      ReplayJob{.calls = trace.calls, .options = {Checking::kNever, false}}, figures.name);
  if (!checked) return false;
  const Outcome& outcome = checked->outcome;
  if (outcome.heap_bytes > 0)
    figures.util =
        static_cast<double>(outcome.peak_bytes) / static_cast<double>(outcome.heap_bytes);
  if (contender.is_library()) {
    if (const auto memory = contender.measure(ResidentJob{trace.calls}, figures.name))
      figures.resident_bytes = static_cast<double>(memory->value);
  }
  const auto latency = contender.measure(LatencyJob{trace.calls}, figures.name);
  if (!latency || latency->value.empty()) return false;
  figures.p50_ns = latency->value[0] * kNano;
  figures.p99_ns = latency->value[1] * kNano;
  figures.p999_ns = latency->value[2] * kNano;
  figures.max_ns = latency->value[3] * kNano;
  return true;
}

TraceFigures total_of(const std::vector<TraceFigures>& traces) {
  TraceFigures total{"all", 1, 0, 0};
  const auto count = static_cast<double>(traces.size());
  for (const TraceFigures& trace : traces) {
    total.mops *= std::pow(trace.mops, 1 / count);
    total.util += trace.util / count;
    total.resident_bytes += trace.resident_bytes;
    for (const auto latency : {&TraceFigures::p50_ns, &TraceFigures::p99_ns, &TraceFigures::p999_ns,
                               &TraceFigures::max_ns})
      total.*latency = std::fmax(total.*latency, trace.*latency);
  }
  return total;
}

template <typename Body>
void each(std::list<Contender>& contenders, Body body) {
  std::size_t index = 0;
  for (Contender& contender : contenders) body(contender, index++);
}

}  // namespace

Suite Bench::run_suite(const std::string& name, const std::vector<Trace>& traces) {
  Suite suite{name, std::vector<SuiteFigures>(contenders.size())};
  for (const Trace& trace : traces) {
    each(contenders, [&](Contender& contender, std::size_t index) {
      TraceFigures& figures = suite.targets[index].traces.emplace_back();
      figures.name = fs::path(trace.name).stem();
      if (measure_once(contender, trace, figures)) figures.mops = 0;
    });
  }
  for (std::size_t turn = 0; turn < rounds * traces.size(); ++turn) {
    const Sequence& calls = traces[turn % traces.size()].calls;
    each(contenders, [&](Contender& contender, std::size_t index) {
      TraceFigures& figures = suite.targets[index].traces[turn % traces.size()];
      if (std::isnan(figures.mops)) return;
      const auto timing = contender.measure(TimeJob{calls, kSecondsPerTurn}, figures.name);
      figures.mops =
          timing ? std::max(figures.mops, static_cast<double>(calls.size()) / timing->value / kMega)
                 : NAN;
    });
  }
  double fastest_peer = NAN;
  each(contenders, [&](const Contender& contender, std::size_t index) {
    suite.targets[index].total = total_of(suite.targets[index].traces);
    if (contender.is_peer())
      fastest_peer = std::fmax(fastest_peer, suite.targets[index].total.mops);
  });
  for (SuiteFigures& target : suite.targets) target.ratio = target.total.mops / fastest_peer;
  return suite;
}

std::vector<double> Bench::run_two_threads() {
  std::vector<double> mops(contenders.size(), NAN);
  for (unsigned round = 0; round < rounds; ++round) {
    each(contenders, [&](Contender& contender, std::size_t index) {
      if (!contender.subject().traits.threaded) return;
      if (const auto timing = contender.measure(TwoThreadsJob{}, "two threads"))
        mops[index] = std::fmax(mops[index], 1 / timing->value / kMega);
    });
  }
  return mops;
}

std::vector<std::vector<ScalingPoint>> Bench::run_scaling(std::size_t most_live_blocks) {
  std::vector<std::vector<ScalingPoint>> scaling(contenders.size());
  for (std::size_t live = 1000; live <= most_live_blocks; live *= 10) {
    each(contenders, [&](Contender& contender, std::size_t index) {
      const bool gave_up = !scaling[index].empty() && std::isnan(scaling[index].back().ns);
      ScalingPoint& point = scaling[index].emplace_back(ScalingPoint{live});
      if (gave_up) return;
      const auto timing =
          contender.measure(ScaleJob{live, time_limit}, counted(live, "live block"));
      if (timing && !timing->value.empty())
        point = {live, timing->value[0] * kNano, timing->value[1] * kNano};
    });
  }
  return scaling;
}

std::vector<std::vector<ChurnRound>> Bench::run_churn(std::uint64_t seed) {
  const RoundsJob job{generate_churn(seed), time_limit};
  std::vector<std::vector<ChurnRound>> churn(contenders.size());
  each(contenders, [&](Contender& contender, std::size_t index) {
    const std::vector<double> figures =
        contender.measure(job, "churn").value_or(RoundsJob::Answer()).value;
    for (std::size_t at = 0; at < figures.size(); at += 3)
      churn[index].push_back({figures[at + 1] / figures[at + 2], figures[at] * kNano});
  });
  return churn;
}

std::vector<CheckingFigures> Bench::run_checking(std::uint64_t seed) {
  std::vector<CheckingFigures> figures(contenders.size());
  each(contenders, [&](const Contender& contender, std::size_t index) {
    if (contender.subject().traits.isolated) return;
    show_progress(printable("checking: " + contender.name()));
    const std::vector<double> seconds =
        Worker(contender.subject()).run_job(CheckingCostJob{seed}).value;
    if (!seconds.empty()) figures[index] = {1 / seconds[0] / kMega, 1 / seconds[1] / kMega};
  });
  return figures;
}

std::vector<CommandFigures> Bench::run_command(const Words& command) {
  std::vector<std::vector<double>> resident(contenders.size());
  std::vector<CommandFigures> figures(contenders.size());
  for (unsigned round = 0; round < rounds; ++round) {
    each(contenders, [&](const Contender& contender, std::size_t index) {
      if (!contender.is_library()) return;
      show_progress(printable(fmt::format("{}: {}", command.front(), contender.name())));
      const ForegroundResult result = run_in_foreground(
          {command, {preloading(contender.subject().worker_argument, false)}, true});
      if (interrupting_signal() != 0) throw Interrupted();
      if (result.status != 0)
        throw InputError(printable(fmt::format("{} ended with status {} under {}", command.front(),
                                               result.status, contender.name())));
      resident[index].push_back(static_cast<double>(result.peak_resident_bytes));
      figures[index] = {median_of(resident[index]),
                        std::fmin(figures[index].seconds, result.seconds)};
    });
  }
  return figures;
}

}  // namespace heapwright
