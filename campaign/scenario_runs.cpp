#include "campaign/scenario_runs.hpp"

#include <algorithm>

namespace heapwright {
namespace {

// Most faults are found by then.
constexpr double kShareOfSearchAlone = 0.2;
constexpr double kMostSecondsOfSearchAlone = 5;

}  // namespace

ScenarioRuns::ScenarioRuns(const Subject& subject, const SearchPlan& plan)
    : subject_(subject), seconds_(plan.is_timed() ? plan.seconds : INFINITY) {
  if (plan.engines.size() < kEngineNames.size()) return;
  for (const Scenario& scenario : scenarios()) {
    if (scenario.level <= plan.level && applies_to(scenario, subject)) runs_.emplace_back(scenario);
  }
}

void ScenarioRuns::start_if_due() {
  if (std::isfinite(seconds_) &&
      timer_.seconds() > std::min(seconds_ * kShareOfSearchAlone, kMostSecondsOfSearchAlone))
    start();
}

void ScenarioRuns::drop_from(Level level) {
  for (Run& run : runs_) {
    if (run.scenario.level >= level) run.is_dropped = true;
  }
}

const std::list<ScenarioRuns::Run>& ScenarioRuns::all() {
  start();
  return runs_;
}

// They run side by side, since one that hangs would otherwise take the time of the rest.
void ScenarioRuns::start() {
  if (std::exchange(has_started_, true)) return;
  for (Run& run : runs_) {
    // Without a thread to spare, it runs when its result is asked for.
    run.result = std::async(std::launch::async | std::launch::deferred,
                            [this, &run] { return perform(run); });
  }
}

ScenarioResult ScenarioRuns::perform(const Run& run) {
  std::unique_lock lock(memory_, std::defer_lock);
  if (run.scenario.takes_much_memory) lock.lock();
  if (run.is_dropped) return {};
  return run_scenario(run.scenario, subject_,
                      [&] { return run.is_dropped || timer_.seconds() > seconds_; });
}

}  // namespace heapwright
