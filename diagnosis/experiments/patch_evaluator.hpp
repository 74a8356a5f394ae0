// Runs sequences on a traced target, with or without a repair.
#pragma once

#include "diagnosis/experiments/tracer.hpp"
#include "diagnosis/structure/layout.hpp"
#include "runtime/worker/runner.hpp"
#include "support/timer.hpp"

namespace heapwright {

// What a client can see of a run.
struct Conduct {
  bool passed = false;
  bool failed = false;         // neither, if it was given up
  bool has_no_heap = false;    // init gave up, so no call was made
  bool is_disordered = false;  // it passed, and left a heap that breaks one of its rules
  bool hoards = false;         // in its second half, the heap grew for nearly every request
  std::uint32_t nulls = 0;
  std::uint64_t addresses = 0;  // a hash
  std::uint64_t footprint = 0;
};

struct Observation {
  Conduct conduct;
  Outcome outcome;
  std::vector<std::uint8_t> reached;
  std::uint64_t steps = 0;
  std::uint64_t longest_call = 0;
};

struct Test {
  Sequence calls;
  Conduct conduct{};  // with no repair
  std::uint64_t steps_of_a_call = UINT64_MAX;
  bool fails_otherwise = false;  // than the counterexample, so perhaps from another fault
};

class PatchEvaluator {
 public:
  // The tracer follows the target for as long as the evaluator lives.
  PatchEvaluator(Runner& runner, const SiteTable& table);
  ~PatchEvaluator() { tracer.detach(); }
  PatchEvaluator(const PatchEvaluator&) = delete;
  PatchEvaluator& operator=(const PatchEvaluator&) = delete;

  RunOptions options;
  std::optional<HeapLayout> layout;
  // If set, a broken rule of the layout counts as this failure. Damage is then seen in the call
  // that does it, and a repair that only keeps it from showing mends nothing.
  std::optional<Failure> failure_of_a_breach;
  bool is_harmed_by_init = false;
  bool seeks_a_leak = false;
  double seconds = INFINITY;  // for all of its work

  // A target that uses libc's heap or files gets a process for each sequence of a search, since no
  // verdict may rest on what it left there. Experiments do without, if these calls repeat exactly.
  void try_without_forks(const Sequence& calls);

  // A repaired target may do anything, so this belongs in a child.
  Observation observe(const Sequence& calls, const Tracer::Run& run = {});
  // `timeout_factor` multiplies the steps that a call may take.
  Observation observe(const Test& test, const Repair& repair, std::uint64_t timeout_factor = 1);

  // The result of `work` for each index, in children, until `steps` are spent. Where it kills its
  // child, or is not reached, the result is an empty one.
  template <typename Result, typename Work>
  std::vector<Result> for_each(std::size_t count, std::uint64_t steps, Work work) {
    struct Progress {
      std::size_t next;
      std::uint64_t spent;
    };
    const SharedMemory<Progress> progress;
    const SharedMemory<Result> results(count);
    const double end = timer_.seconds() + (seconds - timer_.seconds()) * kShareOfAPass;
    const auto has_work = [&] { return progress->next < count && progress->spent < steps; };
    const auto goes_on = [&] { return has_work() && timer_.seconds() < end; };
    for (unsigned deaths = 0; goes_on() && deaths < kMostDeaths; ++deaths) {
      runner_.in_child([&] {
        while (goes_on()) {
          const std::size_t index = progress->next++;
          spent_ = 0;
          results.get()[index] = work(index);
          progress->spent += spent_;
        }
        return true;
      });
    }
    was_hurried_ = was_hurried_ || (has_work() && !goes_on());
    return {results.get(), results.get() + count};
  }

  Runner& runner() const { return runner_; }
  const SiteTable& table() const { return table_; }
  // Work is counted in the tracer's steps, so that a busy machine comes to the same result.
  std::uint64_t spent() const { return spent_; }
  bool was_hurried() const { return was_hurried_; }

 private:
  static constexpr unsigned kMostDeaths = 200;
  // Of the time that is left, so that the later passes get some too.
  static constexpr double kShareOfAPass = 0.3;

  bool breaks_a_rule() const;
  Observation observe_here(const Sequence& calls, const Tracer::Run& run);

  Runner& runner_;
  const SiteTable& table_;
  bool forks_;
  std::uint64_t spent_ = 0;
  Timer timer_;
  bool was_hurried_ = false;
};

}  // namespace heapwright
