#include "fuzz/engines/jobs.hpp"

#include "fuzz/engines/engines.hpp"
#include "fuzz/engines/exhaustive_engine.hpp"
#include "fuzz/engines/minimiser.hpp"
#include "fuzz/library/schedule_engine.hpp"
#include "fuzz/timing/timing.hpp"

namespace heapwright {
namespace {

constexpr std::uint32_t kPatienceWithHangs = 16;
constexpr unsigned kWanderings = 3000;
// On a target with slow runs, that many guesses would take all the time and seldom gain a call.
constexpr double kLongestWandering = 1.5;

Shrunk shrink(const ShrinkJob& job, Runner& runner) {
  Shrunk result{{}, job.options, runner.run(job.calls, job.options)};
  if (!result.outcome.failure) return result;
  result.options.patience = result.outcome.failure->kind == Kind::kHang ? kPatienceWithHangs : 0;
  const SearchSpace space{runner.target().traits, OpSet(runner.target())};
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
void serve_search(Dispatcher& jobs, Hunter& hunter, Engine engine) {
  jobs.on<Job>([&hunter, engine](const Job& job) {
    hunter.start(job.search);
    Searched answer;
    engine(job, answer);
    answer.progress = hunter.take_progress();
    return answer;
  });
}

}  // namespace

void serve_searches(Dispatcher& jobs, Runner& runner, Hunter& hunter) {
  serve_search<ExamineJob>(jobs, hunter, [&](const ExamineJob& job, Searched& answer) {
    answer.is_complete = hunter.examine(job.calls).complete;
  });
  serve_search<CatchUpJob>(jobs, hunter, [&](const CatchUpJob&, Searched&) { hunter.catch_up(); });
  serve_search<SweepJob>(jobs, hunter, [&](const SweepJob& job, Searched& answer) {
    answer.swept = run_sweeps(hunter, job.level, job.first);
  });
  serve_search<ExhaustJob>(jobs, hunter, [&](const ExhaustJob&, Searched& answer) {
    answer.covered = run_exhaustive_search(runner, hunter);
  });
  serve_search<ScheduleJob>(jobs, hunter, [&](const ScheduleJob&, Searched& answer) {
    answer.covered = explore_schedules(runner.target(), hunter);
  });
  serve_search<FuzzJob>(jobs, hunter,
                        [&](const FuzzJob& job, Searched&) { run_libfuzzer(hunter, job); });
  jobs.on<MinimiseJob>([&](const MinimiseJob& job) {
    minimise_corpus(runner, job.corpus);
    return Searched{};
  });
  jobs.on<ShrinkJob>([&](const ShrinkJob& job) { return shrink(job, runner); });
}

}  // namespace heapwright
