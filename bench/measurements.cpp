#include "bench/measurements.hpp"

#include <fmt/core.h>

#include <algorithm>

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
constexpr double kNano = 1e9;
constexpr double kMega = 1e6;
constexpr std::array<Slot, 2> kTailCopies{1, 10};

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
  const auto tail =
      contender.measure(check, name) ? contender.measure(TailJob{trace.calls}, name) : std::nullopt;
  if (!tail || tail->value.empty()) return false;
  worst.p999_ns = std::max(worst.p999_ns, tail->value[2] * kNano);
  worst.max_ns = std::max(worst.max_ns, tail->value[3] * kNano);
  return true;
}

TraceFigures total_of(const std::vector<TraceFigures>& traces) {
  TraceFigures total{"all", 1, 1, 0, 0};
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
      if (measure_once(contender, trace, figures)) figures.mops = figures.fresh_mops = 0;
    });
  }
  for (unsigned round = 0; round < rounds; ++round) {
    for (std::size_t turn = 0; turn < traces.size(); ++turn) {
      each(contenders, [&](Contender& contender, std::size_t index) {
        time_fresh(contender, traces[turn], suite.targets[index].traces[turn]);
      });
    }
    each(contenders, [&](Contender& contender, std::size_t index) {
      time_used(contender, traces, suite.targets[index].traces);
    });
  }
  TraceFigures fastest_peer;
  each(contenders, [&](const Contender& contender, std::size_t index) {
    const TraceFigures& total = suite.targets[index].total = total_of(suite.targets[index].traces);
    if (!contender.is_peer()) return;
    fastest_peer.mops = std::fmax(fastest_peer.mops, total.mops);
    fastest_peer.fresh_mops = std::fmax(fastest_peer.fresh_mops, total.fresh_mops);
  });
  for (SuiteFigures& target : suite.targets) {
    target.ratio = target.total.mops / fastest_peer.mops;
    target.fresh_ratio = target.total.fresh_mops / fastest_peer.fresh_mops;
  }
  return suite;
}

std::vector<std::vector<ServerFigures>> Bench::run_servers(std::uint64_t seed) {
  std::vector<std::vector<ServerFigures>> servers(contenders.size());
  for (std::size_t shape = 0; shape < kServerShapeNames.size(); ++shape) {
    const std::string name(kServerShapeNames[shape]);
    for (std::vector<ServerFigures>& target : servers) target.push_back({name});
    std::vector<std::vector<double>> resident(contenders.size());
    double fastest_peer = NAN;
    for (unsigned round = 0; round < rounds; ++round) {
      each(contenders, [&](Contender& contender, std::size_t index) {
        if (!contender.subject().contract.threaded) return;
        const auto cost = contender.measure(ServerJob{static_cast<ServerShape>(shape), seed}, name);
        if (!cost || cost->value.was_refused) return;
        ServerFigures& figures = servers[index].back();
        resident[index].push_back(static_cast<double>(cost->value.resident_bytes));
        figures.resident_bytes = median_of(resident[index]);
        figures.seconds = std::fmin(figures.seconds, cost->value.seconds);
        if (contender.is_peer()) fastest_peer = std::fmin(fastest_peer, figures.seconds);
      });
    }
    for (std::vector<ServerFigures>& target : servers)
      target.back().ratio = fastest_peer / target.back().seconds;
  }
  return servers;
}

std::vector<std::vector<TailFigures>> Bench::run_tails(const std::vector<Trace>& traces) {
  std::vector<std::vector<TailFigures>> tails(contenders.size());
  for (const Slot copies : kTailCopies) {
    for (std::vector<TailFigures>& target : tails) target.push_back({copies, 0, 0});
    for (Trace trace : traces) {
      trace.calls = side_by_side(trace.calls, copies);
      each(contenders, [&](Contender& contender, std::size_t index) {
        TailFigures& worst = tails[index].back();
        if (!std::isnan(worst.max_ns) && !add_tail(contender, trace, time_limit, worst))
          worst = {copies};
      });
    }
  }
  return tails;
}

std::vector<double> Bench::run_two_threads() {
  std::vector<double> mops(contenders.size(), NAN);
  for (unsigned round = 0; round < rounds; ++round) {
    each(contenders, [&](Contender& contender, std::size_t index) {
      if (!contender.subject().contract.threaded) return;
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
    if (contender.subject().contract.isolated) return;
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
      // The library that is built from a source is instrumented, which would be measured too.
      const Subject& subject = contender.subject();
      if (!contender.is_library() || !subject.linkage.sources.empty()) return;
      show_progress(printable(fmt::format("{}: {}", command.front(), contender.name())));
      const ForegroundResult result =
          run_in_foreground({command, {preloading(subject.library, false)}, true});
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
