// Runs the scenarios of a check beside its search, and within the same time.
#pragma once

#include <atomic>
#include <future>
#include <list>

#include "campaign/budget_scheduler.hpp"
#include "findings/scenarios/run.hpp"

namespace heapwright {

class ScenarioRuns {
 public:
  struct Run {
    explicit Run(const Scenario& what) : scenario(what) {}

    const Scenario& scenario;
    std::atomic<bool> is_dropped = false;
    std::shared_future<ScenarioResult> result;
  };

  // There are none if the plan has only some of the engines.
  ScenarioRuns(const Subject& subject, const SearchPlan& plan);
  ~ScenarioRuns() { drop_from(Level::kCore); }
  ScenarioRuns(const ScenarioRuns&) = delete;
  ScenarioRuns& operator=(const ScenarioRuns&) = delete;

  // The search has the first part of a time limit to itself, and all of a budget of calls.
  void start_if_due();
  // A fault that the search has found may be all that makes a scenario of its level fail.
  void drop_from(Level level);
  // Starts them if need be. Each that is not dropped then has a result to wait for.
  const std::list<Run>& all();

 private:
  void start();
  ScenarioResult perform(const Run& run);

  const Subject subject_;  // a copy, since a check may weaken its own meanwhile
  const double seconds_;
  const Timer timer_;
  bool has_started_ = false;
  std::mutex memory_;  // for those that take much of it
  std::list<Run> runs_;
};

}  // namespace heapwright
