#include "fuzz/engines/jobs.hpp"

#include "fuzz/engines/engines.hpp"
#include "fuzz/engines/exhaustive_engine.hpp"
#include "fuzz/engines/minimiser.hpp"
#include "fuzz/engines/schedule_engine.hpp"
#include "support/timer.hpp"

namespace heapwright {
namespace {

constexpr std::uint32_t kTimeoutFactorWithHangs = 16;
constexpr unsigned kWanderings = 3000;
// On a target with slow runs, that many guesses would take all the time and seldom gain a call.
constexpr double kLongestWandering = 1.5;

Shrunk shrink(const ShrinkJob& job, Runner& runner) {
  Shrunk result{{}, job.options, runner.run(job.calls, job.options)};
  if (!result.outcome.failure) return result;
  result.options.timeout_factor =
      result.outcome.failure->kind == Kind::kHang ? kTimeoutFactorWithHangs : 0;
  const SearchSpace space{runner.target().contract, runner.target().contract.ops};
  const Timer timer;
  double end = job.seconds;
  Shrinker shrinker(
      {job.calls, *result.outcome.failure}, space,
      [&](const Sequence& calls) { return runner.run(calls, result.options).failure; },
      [&] { return timer.seconds() < end; });
  shrinker.shrink();
  end = std::min(end, timer.seconds() + kLongestWandering);
  shrinker.wander(kWanderings);
  result.calls = shrinker.best().calls;
  result.outcome.failure = shrinker.best().failure;
  return result;
}

template <typename Job, typename Engine>
void serve_search(Dispatcher& jobs, FuzzDriver& driver, Engine engine) {
  jobs.on<Job>([&driver, engine](const Job& job) {
    driver.start(job.search);
    Searched answer;
    engine(job, answer);
    answer.progress = driver.take_progress();
    return answer;
  });
}

}  // namespace

void serve_searches(Dispatcher& jobs, Runner& runner, FuzzDriver& driver) {
  serve_search<ExamineJob>(jobs, driver, [&](const ExamineJob& job, Searched& answer) {
    answer.is_complete = driver.examine(job.calls).complete;
  });
  serve_search<CatchUpJob>(jobs, driver, [&](const CatchUpJob&, Searched&) { driver.catch_up(); });
  serve_search<SweepJob>(jobs, driver, [&](const SweepJob& job, Searched& answer) {
    answer.swept = run_sweeps(driver, job.level, job.first);
  });
  serve_search<ExhaustJob>(jobs, driver, [&](const ExhaustJob&, Searched& answer) {
    answer.covered = run_exhaustive_search(runner, driver);
  });
  serve_search<ScheduleJob>(jobs, driver, [&](const ScheduleJob&, Searched& answer) {
    answer.covered = explore_schedules(runner.target(), driver);
  });
  serve_search<FuzzJob>(jobs, driver,
                        [&](const FuzzJob& job, Searched&) { run_libfuzzer(driver, job); });
  jobs.on<MinimiseJob>([&](const MinimiseJob& job) {
    minimise_corpus(runner, job.corpus);
    return Searched{};
  });
  jobs.on<ShrinkJob>([&](const ShrinkJob& job) { return shrink(job, runner); });
}

}  // namespace heapwright
