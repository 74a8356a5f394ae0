#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>

#include "campaign/budget_scheduler.hpp"
#include "findings/finding/shortfall.hpp"
#include "support/random.hpp"

namespace heapwright {
namespace {

SearchPlan plan_of_all_engines() {
  SearchPlan plan;
  plan.jobs = 1;
  for (std::size_t engine = 0; engine < kEngineNames.size(); ++engine)
    plan.engines.insert(static_cast<Engine>(engine));
  return plan;
}

SearchPlan random_plan(Random& random) {
  SearchPlan plan = plan_of_all_engines();
  std::erase_if(plan.engines, [&](Engine) { return random.percent(30); });
  plan.engines.insert(static_cast<Engine>(random.below(kEngineNames.size())));
  plan.level = random.among({Level::kCore, Level::kExhaustion, Level::kEdge});
  plan.jobs = static_cast<unsigned>(random.between(1, 4));
  return plan;
}

// The calls of each turn of each slot, on a machine where a turn takes up to `slowness` seconds.
std::vector<double> calls_of_turns(const SearchPlan& plan, std::uint64_t slowness) {
  Random random(slowness);
  std::vector<double> calls;
  for (unsigned slot = 0; slot < plan.jobs; ++slot) {
    BudgetScheduler scheduler(plan, slot);
    double elapsed = 0;
    while (const std::optional<Turn> turn = scheduler.next(elapsed)) {
      RC_ASSERT(std::isinf(turn->allowance.seconds));
      calls.push_back(turn->allowance.calls);
      const auto seconds = static_cast<double>(random.between(0, slowness));
      elapsed += seconds;
      BudgetScheduler::charge(*turn->task, {seconds, calls.back()}, random.percent(50));
    }
    if (plan.engines.contains(Engine::kFuzzer)) calls.push_back(scheduler.fuzzing().calls);
  }
  return calls;
}

RC_GTEST_PROP(BudgetOfCalls, IsSharedOutInFullWhateverTheClockSays, (std::uint64_t seed)) {
  Random random(seed);
  SearchPlan plan = random_plan(random);
  plan.max_calls = random.up_to_bits(40);
  const std::vector<double> calls = calls_of_turns(plan, 0);
  RC_ASSERT(calls == calls_of_turns(plan, 100'000));
  double share = 0;
  for (const double turn : calls) {
    RC_ASSERT(turn > 0);
    share += turn / static_cast<double>(plan.max_calls);
  }
  RC_ASSERT(std::abs(share - 1) < 1e-9);
}

RC_GTEST_PROP(BudgetOfTime, GivesEveryTaskATurnBeforeAnyHasTwo, (std::uint64_t seed)) {
  Random random(seed);
  SearchPlan plan = random_plan(random);
  plan.seconds = static_cast<double>(random.up_to_bits(15));
  std::set<Engine> served;
  for (unsigned slot = 0; slot < plan.jobs; ++slot) {
    BudgetScheduler scheduler(plan, slot);
    double elapsed = 0;
    while (const std::optional<Turn> turn = scheduler.next(elapsed)) {
      RC_ASSERT(turn->task->turns == 0 || scheduler.is_quick_pass_over());
      RC_ASSERT(turn->allowance.seconds > 0);
      served.insert(turn->task->engine);
      // An engine may overrun its turn by far, for example while it shrinks.
      const double seconds = turn->allowance.seconds * (random.percent(10) ? 50 : 1);
      elapsed += seconds;
      BudgetScheduler::charge(*turn->task, {seconds, 1}, random.percent(50));
    }
    RC_ASSERT(scheduler.is_quick_pass_over());
  }
  plan.engines.erase(Engine::kFuzzer);
  RC_ASSERT(served == plan.engines);
}

TEST(BudgetOfTime, StartsWithTheCoreSweepsAndKeepsAFifthForFuzzing) {
  SearchPlan plan = plan_of_all_engines();
  plan.seconds = 100;
  BudgetScheduler scheduler(plan, 0);
  const Task& first = *scheduler.next(0).value().task;
  EXPECT_EQ(std::pair(first.engine, first.level), std::pair(Engine::kSweeps, Level::kCore));
  double elapsed = 0;
  while (const std::optional<Turn> turn = scheduler.next(elapsed)) {
    elapsed += turn->allowance.seconds;
    BudgetScheduler::charge(*turn->task, {turn->allowance.seconds, 1}, false);
  }
  EXPECT_NEAR(elapsed, 80, 1e-6);
}

TEST(BudgetOfTime, DoublesTheTurnsOfATaskUntilItHasFinished) {
  SearchPlan plan = plan_of_all_engines();
  plan.engines = {Engine::kCorpus};
  plan.seconds = 100;
  BudgetScheduler scheduler(plan, 0);
  const Turn first = scheduler.next(0).value();
  BudgetScheduler::charge(*first.task, {first.allowance.seconds, 1}, false);
  EXPECT_EQ(scheduler.next(1).value().allowance.seconds, 2 * first.allowance.seconds);
  first.task->is_finished = true;
  EXPECT_FALSE(scheduler.next(1));
}

TEST(Shortfalls, NameEachPartThatHasNotRun) {
  const std::set<Engine> engines = plan_of_all_engines().engines;
  EXPECT_EQ(shortfalls_of({}, engines, Level::kCore).size(), engines.size());
  EXPECT_EQ(shortfalls_of({}, engines, Level::kEdge).size(), engines.size() + 2);
  EXPECT_EQ(factor_to_make_up({}), 1);
}

TEST(Shortfalls, EndWithTheMinimumOrWithTheEngine) {
  Tally tally;
  tally.sweeps[Level::kCore] = {25, 100};
  const Shortfall sweeps = shortfall_of(tally, Engine::kSweeps, Level::kCore).value();
  EXPECT_EQ(sweeps.part, "core sweeps");
  EXPECT_GE(factor_to_make_up({sweeps}), 4);
  tally.sweeps[Level::kCore].done = 100;
  EXPECT_FALSE(shortfall_of(tally, Engine::kSweeps, Level::kCore));

  tally.engines[Engine::kFuzzer].sequences =
      shortfall_of(tally, Engine::kFuzzer, Level::kCore).value().minimum;
  EXPECT_FALSE(shortfall_of(tally, Engine::kFuzzer, Level::kCore));

  // Traces that were all given up have come to an end, and have checked nothing.
  tally.finished = {Engine::kExhaustive, Engine::kTraces};
  EXPECT_FALSE(shortfall_of(tally, Engine::kExhaustive, Level::kCore));
  EXPECT_TRUE(shortfall_of(tally, Engine::kTraces, Level::kCore));
}

}  // namespace
}  // namespace heapwright
