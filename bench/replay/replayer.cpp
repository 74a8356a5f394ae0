#include "bench/replay/replayer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/finding_text.hpp"
#include "fuzz/timing/messages.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

std::string place_in(const Trace& trace, std::size_t call) {
  return call < trace.lines.size() ? fmt::format("{}:{}", trace.name, trace.lines[call])
                                   : trace.name;
}

bool has_controls(const Trace& trace) {
  return std::any_of(trace.calls.begin(), trace.calls.end(),
                     [](const Call& call) { return role_of(call) == Role::kControls; });
}

}  // namespace

TraceResult Replayer::validate(const Trace& trace) {
  const auto is_call = [](const Call& call) { return role_of(call) != Role::kControls; };
  TraceResult result{
      fs::path(trace.name).filename(), trace.name, trace.weight,
      static_cast<std::uint64_t>(std::count_if(trace.calls.begin(), trace.calls.end(), is_call))};
  const Outcome outcome = watched_.run_job(ReplayJob{trace.calls, options_, time_limit_}).outcome;
  result.peak_bytes = outcome.peak_bytes;
  result.failure = outcome.failure;
  if (outcome.failure) {
    result.error = fmt::format("{}: {}", place_in(trace, outcome.failure->call),
                               headline_of(*outcome.failure));
  } else if (!outcome.complete && time_limit_ > 0) {
    result.error = fmt::format("{}: not finished after {} s", trace.name, time_limit_);
  } else if (!outcome.complete) {
    throw InputError(
        printable(trace.name) +
        ": no verdict: the trace takes more memory than the cap on a target's process");
  } else if (outcome.out_of_memory_at) {
    judge_full_heap(trace, *outcome.out_of_memory_at, result);
  }
  if (result.valid() && outcome.heap_bytes > 0) {
    result.util = std::min(
        1.0, static_cast<double>(outcome.peak_bytes) / static_cast<double>(outcome.heap_bytes));
  }
  return result;
}

// As for the lab's driver, a trace that fits the heap has to be served, unless it starves it on
// purpose.
void Replayer::judge_full_heap(const Trace& trace, std::size_t call, TraceResult& result) const {
  const std::uint64_t limit = subject_.traits.heap_limit;
  if (contains(trace.calls, Op::kLimit) || contains(trace.calls, Op::kRefuse)) return;
  const std::string what =
      fmt::format("{}: {} returned NULL", place_in(trace, call), expression_of(trace.calls[call]));
  if (subject_.traits.heap == HeapKind::kProcess || peak_live_bytes(trace.calls) > limit) {
    print_note(printable(fmt::format(
        "note: {}, which is no fault: the trace needs more memory than the heap may have", what)));
    return;
  }
  if (subject_.traits.unfitted_heap_limit != 0) {
    throw InputError(
        printable(what) +
        fmt::format(": no verdict, since this machine has address space for a heap of only {}",
                    bytes_text(limit)));
  }
  result.error = fmt::format("{}: the heap's {} ran out, with at most {} live", what,
                             bytes_text(limit), bytes_text(result.peak_bytes));
}

void Replayer::measure(const Trace& trace, double seconds, TraceResult& result) {
  if (!result.valid()) return;
  // Its controls would be left out, and what is left of it might take all memory.
  if (has_controls(trace) || peak_live_bytes(trace.calls) == UINT64_MAX) {
    const auto start = Clock::now();
    watched_.run_job(ReplayJob{trace.calls, options_});
    result.secs = Seconds(Clock::now() - start).count();
    return;
  }
  Worker& worker = plain_ ? *plain_ : plain_.emplace(subject_, Flavour::kPlain);
  const auto timing = worker.run_job(TimeJob{trace.calls, seconds});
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
