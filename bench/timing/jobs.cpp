#include "bench/timing/jobs.hpp"

#include "bench/timing/messages.hpp"
#include "bench/timing/stopwatch.hpp"
#include "bench/timing/workloads.hpp"

namespace heapwright {
namespace {

// A measurement uses the target up, so each has a child of its own.
template <typename Job, typename Measure>
void serve(Dispatcher& jobs, Runner& runner, Measure measure) {
  jobs.on<Job>([&runner, measure](const Job& job) {
    return runner.in_child([&] { return typename Job::Answer{measure(job)}; });
  });
}

// A library's housekeeping falls on other calls in each run of one process, so that the best of
// several would hide it. In new processes it falls on the same ones.
TailJob::Answer measure_tail(Runner& runner, const Sequence& calls) {
  using Answer = TailJob::Answer;
  const Target& target = runner.target();
  if (!target.contract.is_unlimited)
    return runner.in_child([&] { return Answer{measure_latency(target, calls)}; });
  CallTimes best;
  for (unsigned run = 0; run < kLatencyRuns; ++run) {
    Answer times = runner.in_child([&] { return Answer{time_first_calls(target, calls)}; });
    if (times.outcome.failure) return times;
    best.add_run(times.value);
  }
  return {best.percentiles()};
}

}  // namespace

void serve_measurements(Dispatcher& jobs, Runner& runner) {
  const Target& target = runner.target();
  serve<TimeJob>(jobs, runner,
                 [&](const TimeJob& job) { return time_sequence(target, job.calls, job.seconds); });
  serve<UsedHeapJob>(jobs, runner, [&](const UsedHeapJob& job) {
    return time_in_used_heap(target, job.phases, job.seconds);
  });
  jobs.on<TailJob>([&runner](const TailJob& job) { return measure_tail(runner, job.calls); });
  serve<ServerJob>(jobs, runner,
                   [&](const ServerJob& job) { return run_server(target, job.shape, job.seed); });
  serve<LatencyJob>(jobs, runner,
                    [&](const LatencyJob& job) { return measure_latency(target, job.calls); });
  serve<ResidentJob>(jobs, runner, [&](const ResidentJob& job) {
    return measure_resident_peak(target, job.calls);
  });
  serve<RoundsJob>(jobs, runner, [&](const RoundsJob& job) {
    return measure_rounds(target, job.calls, job.seconds);
  });
  serve<ScaleJob>(jobs, runner, [&](const ScaleJob& job) {
    return time_among_live_blocks(target, job.live_blocks, job.seconds);
  });
  serve<TwoThreadsJob>(jobs, runner,
                       [&](const TwoThreadsJob&) { return time_two_threads(target); });
  serve<CheckingCostJob>(jobs, runner, [&](const CheckingCostJob& job) {
    return time_checking(runner.executor(), job.seed);
  });
}

}  // namespace heapwright
