#include "fuzz/timing/jobs.hpp"

#include "fuzz/timing/messages.hpp"
#include "fuzz/timing/stopwatch.hpp"
#include "fuzz/timing/workloads.hpp"

namespace heapwright {
namespace {

// A measurement uses the target up, so each has a child of its own.
template <typename Job, typename Measure>
void serve(Dispatcher& jobs, Runner& runner, Measure measure) {
  jobs.on<Job>([&runner, measure](const Job& job) {
    return runner.in_child([&] { return typename Job::Answer{measure(job)}; });
  });
}

}  // namespace

void serve_measurements(Dispatcher& jobs, Runner& runner) {
  const Target& target = runner.target();
  serve<TimeJob>(jobs, runner,
                 [&](const TimeJob& job) { return time_sequence(target, job.calls, job.seconds); });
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
