#include <memory>

#include "fuzz/engines/engines.hpp"
#include "fuzz/engines/work_clock.hpp"

namespace heapwright {
namespace {

constexpr std::uint32_t kTimeoutFactorWithHangs = 16;
constexpr unsigned kPerturbations = 3000;
// On a target with slow runs, that many guesses would take all the time and seldom gain a call.
constexpr double kSecondsForPerturbing = 1.5;

Shrunk shrink(const ShrinkJob& job, Runner& runner) {
  Shrunk result{{}, job.options, runner.run(job.calls, job.options)};
  if (!result.outcome.failure) return result;
  result.options.timeout_factor =
      result.outcome.failure->kind == Kind::kHang ? kTimeoutFactorWithHangs : 0;
  const SearchSpace space = space_for_shrinking({runner.target().contract});
  WorkClock work(space.contract);
  const Timer timer;
  double end = job.work_seconds;
  Shrinker shrinker(
      {job.calls, *result.outcome.failure}, space,
      [&](const Sequence& calls) { return work.charge(runner.run(calls, result.options)); },
      [&] { return work.seconds() < end && timer.seconds() < job.real_seconds; });
  shrinker.shrink();
  end = std::min(end, work.seconds() + kSecondsForPerturbing);
  shrinker.perturb(kPerturbations);
  result.calls = shrinker.best().calls;
  result.outcome.failure = shrinker.best().failure;
  return result;
}

Searched take_turn(const TurnJob& job, Runner& runner, FuzzDriver& driver,
                   ScheduleEngine& schedules) {
  using Source = TurnJob::Source;
  driver.start(job.search);
  schedules.keep_schedules_in(job.schedules);
  Searched answer;
  if (job.source == Source::kBatch) driver.catch_up();
  if (job.source == Source::kSweeps) answer.swept = run_sweeps(driver, job.level, job.first);
  if (job.source == Source::kExhaustive) answer.covered = run_exhaustive_search(runner, driver);
  if (job.source == Source::kSchedules) answer.covered = schedules.run();
  answer.progress = driver.take_progress();
  return answer;
}

}  // namespace

void serve_searches(Dispatcher& jobs, Runner& runner, FuzzDriver& driver) {
  const auto schedules = std::make_shared<ScheduleEngine>(driver);
  jobs.on<ExamineJob>([&](const ExamineJob& job) {
    driver.start(job.search);
    const bool is_complete = driver.examine(job.calls).complete;
    return Searched{driver.take_progress(), is_complete};
  });
  jobs.on<TurnJob>(
      [&, schedules](const TurnJob& job) { return take_turn(job, runner, driver, *schedules); });
  jobs.on<FuzzJob>(
      [&, schedules](const FuzzJob& job) -> Searched { run_libfuzzer(driver, *schedules, job); });
  jobs.on<MinimiseJob>([&](const MinimiseJob& job) {
    minimise_corpus(runner, job.corpus);
    return Searched{};
  });
  jobs.on<ShrinkJob>([&](const ShrinkJob& job) { return shrink(job, runner); });
}

}  // namespace heapwright
