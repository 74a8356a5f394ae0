#include "fuzz/engines/fuzz_driver.hpp"

#include <unistd.h>

#include <bit>
#include <utility>

#include "checker/contract/lifetimes.hpp"
#include "fuzz/engines/work_clock.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsBetweenReports = 0.1;
// A search with no time limit reports by its work, but also often enough not to seem stalled.
constexpr std::uint64_t kCallsBetweenReports = 50'000;
constexpr std::uint64_t kSequencesBetweenReports = 1000;
constexpr double kLongestSilence = 30;
// The search goes on after this long, and another worker finishes the shrinking.
constexpr double kSecondsForFirstShrinking = 3;
constexpr double kSecondsForLaterShrinking = 1;
constexpr std::uint32_t kTimeoutFactorToConfirm = 16;
// A slow checker is left out of enough sequences to keep its loads and comparisons to this.
constexpr std::uint64_t kCheckerStepsPerCall = 200;
constexpr std::uint64_t kFreeCheckerSteps = 10'000'000;
constexpr unsigned kPerturbations = 1500;
constexpr unsigned kRunsPerWatchedLoads = 8;
// An allocator that never merges has a suspect refusal in most full heaps, and each costs a fork.
constexpr std::uint64_t kFreeComparisons = 64;
constexpr std::uint64_t kRunsPerComparison = 1024;

// A hang, or a checker that was stopped.
bool may_be_slowness(const Failure& failure) {
  return failure.kind == Kind::kHang || (failure.in_checker && !failure.stack.empty());
}

}  // namespace

// The shrinker puts memalign in place of its relatives, which may each have a fault of their own.
// With coverage, triage can tell such twins from one cause. Without, they have to count as one.
SearchSpace space_for_shrinking(SearchSpace space) {
  if (coverage::block_count() > 0) space.ops.remove(Op::kMemalign);
  return space;
}

FuzzDriver::FuzzDriver(Runner& runner)
    : runner_(runner), space_{runner.target().contract}, steering_(runner.target().contract) {}

void FuzzDriver::start(const SearchOptions& search) {
  search_ = search;
  since_start_ = Timer();
  space_.level = search.level;
  random_ = Random(search.seed);
  guard::set_deadline(search.seconds);
}

bool FuzzDriver::has_budget() const { return search_.max_calls > 0 && !guard::past_deadline(); }

RunOptions FuzzDriver::steer(Sequence& calls) {
  RunOptions options{search_.own_checker, true, timeout_factor_};
  steering_.apply(calls, options, random_);
  if (checker_steps_ > kCheckerStepsPerCall * calls_made_ + kFreeCheckerSteps)
    options.own_checker = Checking::kNever;
  return options;
}

Outcome FuzzDriver::examine_now(Sequence calls) {
  ++progress_.sequences;
  const RunOptions options = steer(calls);
  return run_and_investigate(calls, options);
}

Outcome FuzzDriver::examine(Sequence calls) {
  ++progress_.sequences;
  const RunOptions options = steer(calls);
  const bool can_wait = starts_slowly(space_.contract) && !space_.contract.changes_calls() &&
                        space_.ops.has(Op::kFree) && Batch::can_hold(calls);
  // Some faults only show in a process's first calls, so a few sequences still have their own.
  if (!can_wait || random_.below(200) == 0) return run_and_investigate(calls, options);
  batch_.add(calls);
  if (batch_.is_full()) catch_up();
  return {};
}

void FuzzDriver::catch_up() {
  while (!batch_.empty() && has_budget()) {
    const Outcome outcome = run_and_investigate(batch_.joined(), unsteered_options());
    if (!outcome.complete && guard::past_deadline()) return;  // it waits for the next turn
    const std::optional<Failure>& failure = outcome.failure;
    // What follows a failure has not run. A fault that is everywhere must not hold the search up.
    batch_.drop_through(failure ? failure->call : SIZE_MAX);
    if (failure && random_.below(4) == 0) batch_ = {};
  }
}

SearchSpace FuzzDriver::steered_space() {
  SearchSpace space = space_;
  OpSet avoided = steering_.ops_to_avoid(random_);
  for (const Op op : {Op::kThread, Op::kPause, Op::kThreadExit}) avoided.remove(op);
  space.ops = OpSet(space.ops.bits() & ~avoided.bits());
  return space;
}

bool FuzzDriver::examine_as_written(const Sequence& calls) {
  ++progress_.sequences;
  const Outcome outcome = run_and_investigate(calls, unsteered_options());
  return outcome.complete && !outcome.failure;
}

// Whether the watchdog stops a slow call depends on the machine. So a search that has to be
// repeatable goes by a second run with the full time limit, until it has seen a true hang.
Outcome FuzzDriver::run(const Sequence& calls, RunOptions options) {
  report_if_due();
  coverage::clear();
  Outcome outcome = runner_.run(calls, options);
  if (search_.is_timed() || has_hung_ || !outcome.failure || !may_be_slowness(*outcome.failure))
    return outcome;
  options.timeout_factor *= kTimeoutFactorToConfirm;
  coverage::clear();
  outcome = runner_.run(calls, options);
  has_hung_ = outcome.failure && may_be_slowness(*outcome.failure);
  return outcome;
}

void FuzzDriver::report_if_due() {
  const bool is_due = search_.is_timed() ? since_report_.seconds() > kSecondsBetweenReports
                                         : progress_.spent >= kCallsBetweenReports ||
                                               progress_.sequences >= kSequencesBetweenReports ||
                                               since_report_.seconds() > kLongestSilence;
  if (is_due && !send(kWorkerChannel, take_progress())) _exit(0);
}

Outcome FuzzDriver::run_and_investigate(const Sequence& written, const RunOptions& options) {
  // Traces and steered sequences come with calls that the contract may forbid.
  const bool changes = space_.contract.changes_calls();
  const Sequence changed = changes ? as_played(space_.contract, written) : Sequence{};
  const Sequence& calls = changes ? changed : written;
  RunOptions shortcuts = options;
  shortcuts.keeps_pages = keeps_pages_;
  shortcuts.skips_loads = ++searching_runs_ % kRunsPerWatchedLoads != 0;
  shortcuts.is_brief = has_reported(Kind::kUnboundedGrowth);
  // A known leak accounts for any refusal.
  shortcuts.compares_histories =
      !shortcuts.is_brief && comparisons_ < kFreeComparisons + searching_runs_ / kRunsPerComparison;
  Outcome outcome = run(calls, shortcuts);
  if (outcome.has_cleared_refusal ||
      (outcome.failure && outcome.failure->kind == Kind::kNeedlessNull))
    ++comparisons_;
  for (const std::size_t block : ever_reached_.add_reached()) {
    if (const auto branch = coverage::branch_of(block)) progress_.new_branches.push_back(*branch);
  }
  const std::uint64_t spent = std::max<std::uint64_t>(outcome.calls, 1);
  progress_.spent += spent;
  progress_.calls += outcome.calls;
  progress_.granted += outcome.granted;
  progress_.probes.add(calls, space_.contract.size_max(), options, outcome);
  if (outcome.met_unknown_wait) ++progress_.unknown_waits;
  has_met_unknown_wait_ = has_met_unknown_wait_ || outcome.met_unknown_wait;
  if (outcome.refused_again) note_refusal(calls, *outcome.refused_again);
  calls_made_ += outcome.calls;
  checker_steps_ += outcome.checker_steps;
  search_.max_calls -= std::min(search_.max_calls, spent);

  if (outcome.failure && outcome.failure->level <= space_.level) {
    if (is_latent(outcome.failure->kind)) {
      investigate_latent({calls, *outcome.failure}, options);
    } else if (std::has_single_bit(++sightings_[symptom_of({calls, *outcome.failure})])) {
      // A known symptom may have a new cause, so it is looked into again, but ever more rarely.
      confirm({calls, *outcome.failure}, options);
    }
    // libFuzzer must not keep an input for the paths that a corrupt heap takes.
    coverage::clear();
  }
  return outcome;
}

// Runs a failing sequence again without shortcuts, and investigates what it shows then.
void FuzzDriver::confirm(Counterexample example, const RunOptions& options) {
  const bool can_differ =
      space_.contract.supply.maps || example.failure.kind == Kind::kUnboundedGrowth;
  if (!can_differ) return investigate(std::move(example), options);
  const guard::DeadlinePause pause;
  const std::optional<Failure> exact = run(example.calls, options).failure;
  if (exact && exact->level <= space_.level) return investigate({example.calls, *exact}, options);
  if (example.failure.kind != Kind::kUnboundedGrowth && !may_be_slowness(example.failure))
    keeps_pages_ = false;
}

// Its place is known, so it is looked into once, and then no longer hides what follows it.
void FuzzDriver::investigate_latent(Counterexample example, RunOptions options) {
  options.only_site = example.failure.site;
  runner_.executor().mute(options.only_site);
  confirm(std::move(example), options);
}

bool FuzzDriver::has_reported(Kind kind) const {
  return std::ranges::any_of(
      reported_, [&](const auto& entry) { return std::get<0>(std::get<0>(entry)) == kind; });
}

void FuzzDriver::note_refusal(const Sequence& calls, std::size_t last) {
  if (last >= std::min(shortest_refusal_, calls.size()) || calls[last].op != Op::kMalloc) return;
  shortest_refusal_ = last;
  progress_.refused_again = calls;
  progress_.refused_again.resize(last + 1);
}

FuzzDriver::Symptom FuzzDriver::symptom_of(const Counterexample& example) const {
  const Failure& failure = example.failure;
  const Call call =
      failure.call < example.calls.size() ? example.calls[failure.call] : Call{Op::kInit};
  return {failure.kind, failure.level, call.op, edge_of(call, space_.contract.size_max()),
          failure.stack.empty() ? failure.site : failure.stack.front()};
}

// The first hang gets the full time limit, since an allocator may be slow in every call.
bool FuzzDriver::is_only_slow(const Sequence& calls, RunOptions options) {
  const bool is_known = has_reported(Kind::kHang);
  options.timeout_factor = is_known ? timeout_factor_ * kTimeoutFactorToConfirm : 0;
  if (runner_.run(calls, options).failure) return false;
  timeout_factor_ = std::min(timeout_factor_ * 4, std::uint32_t{1} << 20);
  has_hung_ = is_known;
  return true;
}

// Shrinking and diagnosis only pay for comparisons of histories if the failure comes from one.
RunOptions FuzzDriver::without_needless_comparisons(const Counterexample& example,
                                                    RunOptions options) {
  options.compares_histories = false;
  if (example.failure.kind == Kind::kNeedlessNull)
    options.compares_histories = !run(example.calls, options).failure;
  return options;
}

void FuzzDriver::investigate(Counterexample example, RunOptions options) {
  const Symptom first_symptom = symptom_of(example);
  const bool threaded = contains(example.calls, Op::kThreads);
  const Timer timer;
  WorkClock work(space_.contract);
  const auto has_time = [&] {
    return (search_.is_timed() ? timer.seconds() : work.seconds()) <
               (reported_.empty() ? kSecondsForFirstShrinking : kSecondsForLaterShrinking) &&
           since_start_.seconds() < search_.seconds_to_report;
  };
  const guard::DeadlinePause pause;
  options = without_needless_comparisons(example, options);
  // A leak that is known to be there shows in a few rounds.
  RunOptions quick = options;
  quick.is_brief = example.failure.kind == Kind::kUnboundedGrowth;
  if (quick.is_brief) quick.is_brief = run(example.calls, quick).failure.has_value();
  const Sequence unshrunk = example.calls;
  const SearchSpace space = space_for_shrinking(space_);
  Shrinker shrinker(
      std::move(example), space,
      [&](const Sequence& calls) { return work.charge(run(calls, quick)); },
      [&] { return !threaded && has_time(); });
  shrinker.remove_calls();
  const Sequence found = shrinker.best().calls;
  shrinker.shrink();
  const bool is_shrunk_in_full = threaded || has_time();
  const auto key = [&] {
    const Counterexample& best = shrinker.best();
    return std::tuple(symptom_of(best), special_ops_in(best.calls).bits(), best.calls.size());
  };
  const bool does_harm = !is_latent(shrinker.best().failure.kind);
  if (does_harm && !reported_.contains(key()) && !space_.contract.isolated && !quick.is_brief &&
      !options.compares_histories)
    shrinker.perturb(kPerturbations);

  const Counterexample& shrunk = shrinker.best();
  if (may_be_slowness(shrunk.failure) && !threaded && !reported_.contains(key()) &&
      is_only_slow(shrunk.calls, options)) {
    sightings_.erase(first_symptom);
    return;
  }
  if (does_harm) steering_.learn(found, shrunk);
  if (!reported_.insert(key()).second) return;
  send(kWorkerChannel, take_progress());
  const bool holds = !quick.is_brief || run(shrunk.calls, options).failure;
  send(kWorkerChannel, Found{holds ? shrunk.calls : unshrunk, options, shrunk.failure.level,
                             holds && is_shrunk_in_full});
}

Progress FuzzDriver::take_progress() {
  since_report_ = Timer();
  return std::exchange(progress_, {});
}

}  // namespace heapwright
