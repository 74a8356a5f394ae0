#include "bench/measurements.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bench/timing/messages.hpp"
#include "support/console.hpp"
#include "support/foreground.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "traces/generators.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsPerTurn = 0.02;
constexpr std::array<Slot, 2> kTailCopies{1, 10};

// A figure only counts for a trace that the target gets right.
bool measure_once(Contender& contender, const Trace& trace, TraceFigures& figures) {
  const auto checked = contender.measure(
      ReplayJob{.calls = trace.calls, .options = {Checking::kNever, false}}, figures.name);
  if (!checked) return false;
  const Outcome& outcome = *checked;
  if (outcome.heap_bytes > 0)
    figures.util =
        static_cast<double>(outcome.peak_bytes) / static_cast<double>(outcome.heap_bytes);
  if (contender.is_library()) {
    if (const auto memory = contender.measure(ResidentJob{trace.calls}, figures.name))
      figures.resident_bytes = static_cast<double>(memory->value);
  }
  const auto latency = contender.measure(LatencyJob{trace.calls}, figures.name);
  if (latency) static_cast<Latencies&>(figures) = latency->value;
  return !std::isnan(figures.max_ns);
}

double best_mops(double so_far, const Trace& trace, double seconds) {
  return std::max(so_far, static_cast<double>(trace.calls.size()) / seconds / kMega);
}

void time_fresh(Contender& contender, const Trace& trace, TraceFigures& figures) {
  if (std::isnan(figures.fresh_mops)) return;
  const auto timing = contender.measure(TimeJob{trace.calls, kSecondsPerTurn}, figures.name);
  figures.fresh_mops = timing ? best_mops(figures.fresh_mops, trace, timing->value) : NAN;
  if (!timing) figures.mops = NAN;
}

// A pool may be full after any phase, and a heap that cannot be emptied is never put right again.
bool can_keep_history(const Contender& contender) {
  const Contract& contract = contender.subject().contract;
  return contender.is_library() || (!contract.has_fixed_size() && !contract.isolated);
}

void time_used(Contender& contender, const std::vector<Trace>& traces,
               std::vector<TraceFigures>& figures) {
  if (!can_keep_history(contender)) {
    for (TraceFigures& trace : figures) trace.mops = trace.fresh_mops;
    return;
  }
  UsedHeapJob job{{}, kSecondsPerTurn};
  for (std::size_t index = 0; index < traces.size(); ++index) {
    if (!std::isnan(figures[index].mops)) job.phases.push_back(traces[index].calls);
  }
  if (job.phases.empty()) return;
  const auto timing = contender.measure(job, "used heap");
  for (std::size_t index = 0, phase = 0; index < traces.size(); ++index) {
    double& mops = figures[index].mops;
    if (!std::isnan(mops))
      mops = timing ? best_mops(mops, traces[index], timing->value[phase++]) : NAN;
  }
}

// Each call is made for every copy in turn, so the heap is that many times as large.
Sequence side_by_side(const Sequence& calls, Slot copies) {
  Sequence all;
  for (const Call& call : calls) {
    for (Slot copy = 0; copy < copies; ++copy)
      all.push_back({call.op, call.slot * copies + copy, call.size, call.extra});
  }
  return normalised(all);
}

// False if it has no figures.
bool add_tail(Contender& contender, const Trace& trace, double seconds, TailFigures& worst) {
  const std::string name =
      fmt::format("{} x {}", fs::path(trace.name).stem().string(), worst.copies);
  const ReplayJob check{trace.calls, {Checking::kNever, false}, seconds};
  const auto tail = contender.measure(check, name)
                        ? contender.measure(LatencyJob{trace.calls, true}, name)
                        : std::nullopt;
  if (!tail || std::isnan(tail->value.max_ns)) return false;
  worst.p999_ns = std::max(worst.p999_ns, tail->value.p999_ns);
  worst.max_ns = std::max(worst.max_ns, tail->value.max_ns);
  return true;
}

TraceFigures total_of(const std::vector<TraceFigures>& traces) {
  TraceFigures total{{}, "all", 1, 1, 0, 0};
  const auto count = static_cast<double>(traces.size());
  for (const TraceFigures& trace : traces) {
    total.mops *= std::pow(trace.mops, 1 / count);
    total.fresh_mops *= std::pow(trace.fresh_mops, 1 / count);
    total.util += trace.util / count;
    total.resident_bytes += trace.resident_bytes;
    for (const auto latency : {&TraceFigures::p50_ns, &TraceFigures::p99_ns, &TraceFigures::p999_ns,
                               &TraceFigures::max_ns})
      total.*latency = std::fmax(total.*latency, trace.*latency);
  }
  return total;
}

}  // namespace

void Bench::run_suite(const std::string& name, const std::vector<Trace>& traces) {
  const auto suite_of = [](Contender & contender) -> auto& {
    return contender.figures.suites.back();
  };
  for (Contender& contender : contenders) contender.figures.suites.push_back({name});
  for (const Trace& trace : traces) {
    for (Contender& contender : contenders) {
      TraceFigures& figures = suite_of(contender).traces.emplace_back();
      figures.name = fs::path(trace.name).stem();
      if (measure_once(contender, trace, figures)) figures.mops = figures.fresh_mops = 0;
    }
  }
  for (unsigned round = 0; round < rounds; ++round) {
    for (std::size_t turn = 0; turn < traces.size(); ++turn) {
      for (Contender& contender : contenders)
        time_fresh(contender, traces[turn], suite_of(contender).traces[turn]);
    }
    for (Contender& contender : contenders)
      time_used(contender, traces, suite_of(contender).traces);
  }
  TraceFigures fastest_peer;
  for (Contender& contender : contenders) {
    const TraceFigures& total = suite_of(contender).total = total_of(suite_of(contender).traces);
    if (!contender.is_peer()) continue;
    fastest_peer.mops = std::fmax(fastest_peer.mops, total.mops);
    fastest_peer.fresh_mops = std::fmax(fastest_peer.fresh_mops, total.fresh_mops);
  }
  for (Contender& contender : contenders) {
    SuiteFigures& suite = suite_of(contender);
    suite.ratio = suite.total.mops / fastest_peer.mops;
    suite.fresh_ratio = suite.total.fresh_mops / fastest_peer.fresh_mops;
  }
}

void Bench::run_shapes(std::span<const NamedShape> shapes,
                       std::vector<ServerFigures> TargetFigures::*list, std::uint64_t seed) {
  for (Contender& contender : contenders) (contender.figures.*list).clear();
  for (const NamedShape& named : shapes) {
    const std::string name(named.name);
    for (Contender& contender : contenders) (contender.figures.*list).push_back({name});
    std::map<const Contender*, std::vector<double>> resident;
    double fastest_peer = NAN;
    for (unsigned round = 0; round < rounds; ++round) {
      for (Contender& contender : contenders) {
        if (!contender.subject().contract.threaded) continue;
        const auto cost = contender.measure(ServerJob{named.shape, seed}, name);
        if (!cost || cost->value.was_refused) continue;
        ServerFigures& figures = (contender.figures.*list).back();
        resident[&contender].push_back(static_cast<double>(cost->value.resident_bytes));
        figures.resident_bytes = median_of(resident[&contender]);
        figures.seconds = std::fmin(figures.seconds, cost->value.seconds);
        if (contender.is_peer()) fastest_peer = std::fmin(fastest_peer, figures.seconds);
      }
    }
    for (Contender& contender : contenders) {
      ServerFigures& figures = (contender.figures.*list).back();
      figures.ratio = fastest_peer / figures.seconds;
    }
  }
}

void Bench::run_tails(const std::vector<Trace>& traces) {
  for (Contender& contender : contenders) contender.figures.tails.clear();
  for (const Slot copies : kTailCopies) {
    for (Contender& contender : contenders) contender.figures.tails.push_back({copies, 0, 0});
    for (Trace trace : traces) {
      trace.calls = side_by_side(trace.calls, copies);
      for (Contender& contender : contenders) {
        TailFigures& worst = contender.figures.tails.back();
        if (!std::isnan(worst.max_ns) && !add_tail(contender, trace, time_limit, worst))
          worst = {copies};
      }
    }
  }
}

void Bench::run_two_threads() {
  for (unsigned round = 0; round < rounds; ++round) {
    for (Contender& contender : contenders) {
      std::optional<double>& mops = contender.figures.two_thread_mops;
      if (round == 0) mops = NAN;
      if (!contender.subject().contract.threaded) continue;
      if (const auto timing = contender.measure(TwoThreadsJob{}, "two threads"))
        mops = std::fmax(*mops, 1 / timing->value / kMega);
    }
  }
}

void Bench::run_scaling(std::size_t most_live_blocks) {
  for (Contender& contender : contenders) contender.figures.scaling.clear();
  for (std::size_t live = 1000; live <= most_live_blocks; live *= 10) {
    for (Contender& contender : contenders) {
      std::vector<ScalingPoint>& scaling = contender.figures.scaling;
      const bool gave_up = !scaling.empty() && std::isnan(scaling.back().ns);
      scaling.push_back({live});
      if (gave_up) continue;
      const auto timing =
          contender.measure(ScaleJob{live, time_limit}, counted(live, "live block"));
      if (timing) scaling.back() = timing->value;
    }
  }
}

void Bench::run_churn(std::uint64_t seed) {
  const RoundsJob job{generate_churn(seed), time_limit};
  for (Contender& contender : contenders)
    contender.figures.churn = contender.measure(job, "churn").value_or(RoundsJob::Answer()).value;
}

void Bench::run_checking(std::uint64_t seed) {
  for (Contender& contender : contenders) {
    CheckingFigures& figures = contender.figures.checking.emplace();
    if (contender.subject().contract.isolated) continue;
    show_progress(printable("checking: " + contender.name()));
    figures = Worker(contender.subject()).run_job(CheckingCostJob{seed}).value;
  }
}

void Bench::run_command(const Words& command) {
  std::map<const Contender*, std::vector<double>> resident;
  for (Contender& contender : contenders) contender.figures.command.emplace();
  for (unsigned round = 0; round < rounds; ++round) {
    for (Contender& contender : contenders) {
      // The library that is built from a source is instrumented, which would be measured too.
      const Subject& subject = contender.subject();
      if (!contender.is_library() || !subject.linkage.sources.empty()) continue;
      show_progress(printable(fmt::format("{}: {}", command.front(), contender.name())));
      const ForegroundResult result =
          run_in_foreground({command, {preloading(subject.library, false)}, true});
      if (interrupting_signal() != 0) throw Interrupted();
      if (result.status != 0)
        throw InputError(printable(fmt::format("{} ended with status {} under {}", command.front(),
                                               result.status, contender.name())));
      resident[&contender].push_back(static_cast<double>(result.peak_resident_bytes));
      CommandFigures& figures = *contender.figures.command;
      figures = {median_of(resident[&contender]), std::fmin(figures.seconds, result.seconds)};
    }
  }
}

}  // namespace heapwright
