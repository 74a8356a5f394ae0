#include "bench/profile/messages.hpp"
#include "bench/timing/messages.hpp"
#include "runtime/worker/dispatcher.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {
namespace {

template <typename Job, typename Tested>
void serve(Dispatcher& jobs, Runner& runner, Tested& tested) {
  jobs.on<Job>([&runner, &tested](const Job& job) {
    return runner.in_child([&] { return typename Job::Answer{job.measure(tested)}; });
  });
}

}  // namespace

void serve_measurements(Dispatcher& jobs, Runner& runner) {
  const Target& target = runner.target();
  serve<TimeJob>(jobs, runner, target);
  serve<UsedHeapJob>(jobs, runner, target);
  serve<ServerJob>(jobs, runner, target);
  serve<ResidentJob>(jobs, runner, target);
  serve<HeapSizeJob>(jobs, runner, target);
  serve<RoundsJob>(jobs, runner, target);
  serve<ScaleJob>(jobs, runner, target);
  serve<TwoThreadsJob>(jobs, runner, target);
  serve<CheckingCostJob>(jobs, runner, runner.executor());
  jobs.on<ProfileJob>([&runner](const ProfileJob& job) { return profile_of(runner, job); });
  jobs.on<LatencyJob>([&runner](const LatencyJob& job) { return job.measure(runner); });
}

}  // namespace heapwright
