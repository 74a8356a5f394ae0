// Takes sequences from any engine, runs them, and reports each new way of failing, shrunk.
#pragma once

#include <map>
#include <set>

#include "fuzz/engines/messages.hpp"
#include "fuzz/sequences/batch.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "fuzz/shrinking/steering.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/threads/step_log.hpp"
#include "runtime/worker/runner.hpp"
#include "support/timer.hpp"

namespace heapwright {

SearchSpace space_for_shrinking(SearchSpace space);

class FuzzDriver {
 public:
  explicit FuzzDriver(Runner& runner);

  // Takes on a job's level and budget.
  void start(const SearchOptions& search);
  bool has_budget() const;

  // Runs the calls, less those that steering leaves out. The counters then hold their coverage.
  Outcome examine_now(Sequence calls);
  // Likewise, but on a target that starts slowly they may be put off, to run in a batch.
  Outcome examine(Sequence calls);
  // Runs the batch.
  void catch_up();
  // The space without what steering avoids, since a written schedule cannot lose a call.
  SearchSpace steered_space();
  // Returns whether they ran to their end with no failure.
  bool examine_as_written(const Sequence& calls);

  // What the threads of the last run touched, if it named one.
  std::span<const Step> steps() const { return runner_.executor().steps(); }
  // The log of those was full, or there are places at which threads are no longer paused.
  bool may_have_missed_steps() const {
    return steps().size() == StepLog::kCapacity || has_met_unknown_wait_;
  }

  // What has been done since the last report.
  Progress take_progress();

  const SearchSpace& space() const { return space_; }
  Random& random() { return random_; }

 private:
  // Kind, level, failing call, and where the target was stopped.
  using Symptom = std::tuple<Kind, Level, Op, Edge, std::uint64_t>;

  RunOptions steer(Sequence& calls);
  RunOptions unsteered_options() const {
    RunOptions options{search_.own_checker, true, timeout_factor_};
    steering_.overlook(options);
    return options;
  }
  Outcome run(const Sequence& calls, RunOptions options);
  void report_if_due();
  void confirm(Counterexample example, const RunOptions& options);
  bool has_reported(Kind kind) const;
  Outcome run_and_investigate(const Sequence& written, const RunOptions& options);
  Symptom symptom_of(const Counterexample& example) const;
  bool is_only_slow(const Sequence& calls, RunOptions options);
  RunOptions without_needless_comparisons(const Counterexample& example, RunOptions options);
  void investigate(Counterexample example, RunOptions options);
  void investigate_latent(Counterexample example, RunOptions options);
  void note_refusal(const Sequence& calls, std::size_t last);

  Runner& runner_;
  SearchSpace space_;
  Steering steering_;
  Batch batch_;
  Random random_{0};
  SearchOptions search_;  // with the calls that are left
  std::uint32_t timeout_factor_ = 1;
  bool has_hung_ = false;
  bool has_met_unknown_wait_ = false;
  bool keeps_pages_ = true;  // until that has once made a difference
  std::uint64_t searching_runs_ = 0;
  std::uint64_t comparisons_ = 0;  // of histories
  std::uint64_t checker_steps_ = 0;
  std::uint64_t calls_made_ = 0;
  std::size_t shortest_refusal_ = SIZE_MAX;
  std::map<Symptom, std::uint64_t> sightings_;
  std::set<std::tuple<Symptom, std::uint64_t, std::size_t>> reported_;
  coverage::Record ever_reached_;
  Progress progress_;
  Timer since_report_;
  Timer since_start_;
};

}  // namespace heapwright
