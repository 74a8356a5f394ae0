#include "bench/replay/replayer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/timing/messages.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/scenarios/run.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMostBytesComparedInFull = kGiB;

constexpr double kTolerance = 0.05;
constexpr double kClockStep = 1e-6;
constexpr double kLongRun = 0.2;
constexpr std::size_t kMostAttempts = 12;
constexpr std::size_t kMostLongAttempts = 3;

std::string place_in(const Trace& trace, std::size_t call) {
  return call < trace.lines.size() ? fmt::format("{}:{}", trace.name, trace.lines[call])
                                   : trace.name;
}

// Each attempt is in a fresh process. A figure stands once a second attempt has come close to it.
Measured<double> steady_time(Worker& worker, const Trace& trace, double seconds) {
  std::vector<double> times;
  while (true) {
    Measured<double> timing = worker.run_job(TimeJob{trace.calls, seconds / 2});
    if (timing.outcome.failure) return timing;
    times.insert(std::ranges::upper_bound(times, timing.value), timing.value);
    timing.value = times.front();
    if (times.size() < 2) continue;
    if (times[1] <= times[0] * (1 + kTolerance) + kClockStep) return timing;
    if (times.size() < (times[0] < kLongRun ? kMostAttempts : kMostLongAttempts)) continue;
    print_note(printable(fmt::format(
        "warning: {}: its time is not stable: the best two of {} attempts differ by {:.0f}%",
        trace.name, times.size(), 100 * (times[1] / times[0] - 1))));
    return timing;
  }
}

std::optional<Failure> failure_in_scenario(const Trace& trace, const Subject& subject) {
  const Scenario& scenario = scenario_named(trace.scenario);
  if (!applies_to(scenario, subject))
    throw InputError(printable(trace.name) +
                     ": no verdict: the target is no malloc that this program can run on");
  const ScenarioResult result = run_scenario(scenario, subject, [] { return false; });
  if (interrupting_signal() != 0) throw Interrupted();
  if (result.end == ScenarioResult::End::kPassed) return std::nullopt;
  if (result.end != ScenarioResult::End::kFailed)
    throw InputError(printable(trace.name) + ": no verdict: " + result.detail);
  return failure_of(scenario, result);
}

bool is_call(const Call& call) { return role_of(call) != Role::kControls; }

}  // namespace

TraceResult Replayer::validate(const Trace& trace) {
  TraceResult result{fs::path(trace.name).filename(), trace.name, trace.weight,
                     static_cast<std::uint64_t>(std::ranges::count_if(trace.calls, is_call))};
  if (!trace.scenario.empty()) {
    result.failure = failure_in_scenario(trace, subject_);
    if (result.failure) result.error = trace.name + ": " + headline_of(*result.failure);
    return result;
  }
  // Where no store is watched, only comparing every byte shows one into a live block.
  RunOptions options = options_;
  options.fills_whole_blocks =
      (subject_.options.as_in_the_lab || subject_.contract.replaces_malloc) &&
      peak_live_bytes(trace.calls) <= kMostBytesComparedInFull;
  const Outcome outcome = watched_.run_job(ReplayJob{trace.calls, options, time_limit_});
  result.peak_bytes = outcome.peak_bytes;
  result.failure = outcome.failure;
  if (outcome.failure) {
    result.error = fmt::format("{}: {}", place_in(trace, outcome.failure->call),
                               headline_of(*outcome.failure));
  } else if (outcome.met_unknown_wait) {
    throw InputError(printable(trace.name) +
                     ": no verdict: a thread waits for a paused one in a way that cannot be "
                     "scheduled, such as a loop in assembly");
  } else if (!outcome.complete && time_limit_ > 0) {
    result.error = fmt::format("{}: not finished after {} s", trace.name, time_limit_);
  } else if (!outcome.complete) {
    throw InputError(
        printable(trace.name) +
        ": no verdict: the trace takes more memory than the cap on a target's process");
  } else if (outcome.out_of_memory_at) {
    judge_full_heap(trace, *outcome.out_of_memory_at, result);
  }
  if (result.valid() && outcome.heap_bytes > 0 && !subject_.contract.replaces_malloc) {
    result.util = std::min(
        1.0, static_cast<double>(outcome.peak_bytes) / static_cast<double>(outcome.heap_bytes));
  }
  return result;
}

// As for the lab's driver, a trace that fits the heap has to be served, unless it starves it on
// purpose.
void Replayer::judge_full_heap(const Trace& trace, std::size_t call, TraceResult& result) const {
  const std::uint64_t limit = subject_.contract.heap_limit;
  if (contains(trace.calls, Op::kLimit) || contains(trace.calls, Op::kRefuse)) return;
  const std::string what =
      fmt::format("{}: {}", place_in(trace, call), subject_.contract.refusal_of(trace.calls[call]));
  if (subject_.contract.replaces_malloc || peak_live_bytes(trace.calls) > limit) {
    print_note(printable(fmt::format(
        "note: {}, which is no fault: the trace needs more memory than the heap may have", what)));
    return;
  }
  if (subject_.contract.unfitted_heap_limit != 0) {
    throw InputError(
        printable(what) +
        fmt::format(": no verdict, since this machine has address space for a heap of only {}",
                    bytes_text(limit)));
  }
  result.error = fmt::format("{}: the heap's {} ran out, with at most {} live", what,
                             bytes_text(limit), bytes_text(result.peak_bytes));
}

void Replayer::measure(const Trace& trace, double seconds, TraceResult& result) {
  if (!result.valid() || !trace.scenario.empty()) return;
  // Its controls would be left out, and what is left of it might take all memory.
  if (!std::ranges::all_of(trace.calls, is_call) || subject_.contract.changes_calls() ||
      peak_live_bytes(trace.calls) == UINT64_MAX) {
    const auto start = Clock::now();
    watched_.run_job(ReplayJob{trace.calls, options_});
    result.secs = Seconds(Clock::now() - start).count();
    return;
  }
  Worker& worker = plain_ ? *plain_ : plain_.emplace(subject_, Flavour::kPlain);
  const Measured<double> timing = steady_time(worker, trace, seconds);
  const std::optional<Failure>& failure = timing.outcome.failure;
  if (!failure) {
    result.secs = timing.value;
  } else if (failure->kind == Kind::kHang) {
    print_note(printable(fmt::format("note: {}: too slow to be timed", trace.name)));
  } else {
    result.util.reset();
    result.error = fmt::format("{}: {} ({}), but only when it is built with -O2", trace.name,
                               failure->message, failure->detail);
  }
}

}  // namespace heapwright
