#include "fuzz/engines/fuzz_driver.hpp"

#include <unistd.h>

#include <bit>
#include <utility>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr auto kReportInterval = 100ms;
// The search goes on after this long, and another worker finishes the shrinking.
constexpr auto kFirstShrinkTime = 3s;
constexpr auto kLaterShrinkTime = 1s;
constexpr std::uint32_t kTimeoutFactorToConfirm = 16;
// A slow checker is left out of enough sequences to keep its loads and comparisons to this.
constexpr std::uint64_t kCheckerStepsPerCall = 200;
constexpr std::uint64_t kFreeCheckerSteps = 10'000'000;
constexpr unsigned kWanderings = 1500;

}  // namespace

FuzzDriver::FuzzDriver(Runner& runner)
    : runner_(runner),
      space_{runner.target().contract, runner.target().contract.ops},
      steering_(runner.target().contract) {}

void FuzzDriver::start(const SearchOptions& search) {
  search_ = search;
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
  const RunOptions options = steer(calls);
  return run_and_investigate(calls, options);
}

Outcome FuzzDriver::examine(Sequence calls) {
  const RunOptions options = steer(calls);
  // Some faults only show in a process's first calls, so a few sequences still have their own.
  if (!space_.contract.is_unlimited || !Batch::can_hold(calls) || random_.below(200) == 0) {
    return run_and_investigate(calls, options);
  }
  batch_.add(calls);
  ++progress_.sequences;
  if (batch_.is_full()) catch_up();
  return {};
}

void FuzzDriver::catch_up() {
  while (!batch_.empty() && has_budget()) {
    const Sequence calls = batch_.joined();
    const RunOptions options{search_.own_checker, steering_.trusts_usable_size(), timeout_factor_};
    const std::optional<Failure> failure = run_and_investigate(calls, options).failure;
    progress_.sequences -= std::min<std::uint64_t>(progress_.sequences, 1);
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
  const Outcome outcome = run_and_investigate(
      calls, {search_.own_checker, steering_.trusts_usable_size(), timeout_factor_});
  return outcome.complete && !outcome.failure;
}

Outcome FuzzDriver::run_and_investigate(const Sequence& calls, const RunOptions& options) {
  coverage::clear();
  Outcome outcome = runner_.run(calls, options);
  for (const std::size_t index : ever_reached_.add_reached())
    progress_.new_branches.push_back(index);
  ++progress_.sequences;
  progress_.calls += outcome.calls;
  progress_.granted += outcome.granted;
  if (outcome.refused_again) note_refusal(calls, *outcome.refused_again);
  calls_made_ += outcome.calls;
  checker_steps_ += outcome.checker_steps;
  search_.max_calls -= std::min(search_.max_calls, std::max<std::uint64_t>(outcome.calls, 1));

  if (outcome.failure && outcome.failure->level <= space_.level) {
    Counterexample example{calls, *outcome.failure};
    // A known symptom may have a new cause, so it is looked into again, but ever more rarely.
    if (std::has_single_bit(++sightings_[symptom_of(example)]))
      investigate(std::move(example), options);
    // What a broken heap goes on to do is no coverage worth keeping an input for.
    coverage::clear();
  }
  if (Clock::now() - last_report_ > kReportInterval && !send(kWorkerChannel, take_progress()))
    _exit(0);
  return outcome;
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
          failure.stack.empty() ? 0 : failure.stack.front()};
}

// The first hang gets the full time limit, since an allocator may be slow in every call.
bool FuzzDriver::is_only_slow(const Sequence& calls, RunOptions options) {
  const bool has_hung = std::any_of(reported_.begin(), reported_.end(), [](const auto& entry) {
    return std::get<0>(std::get<0>(entry)) == Kind::kHang;
  });
  options.timeout_factor = has_hung ? timeout_factor_ * kTimeoutFactorToConfirm : 0;
  if (runner_.run(calls, options).failure) return false;
  timeout_factor_ = std::min(timeout_factor_ * 4, std::uint32_t{1} << 20);
  return true;
}

void FuzzDriver::investigate(Counterexample example, const RunOptions& options) {
  const Symptom first_symptom = symptom_of(example);
  const bool threaded = contains(example.calls, Op::kThreads);
  const auto stop = Clock::now() + (reported_.empty() ? kFirstShrinkTime : kLaterShrinkTime);
  const guard::DeadlinePause pause;
  // A leak that is known to be there shows in a few rounds.
  RunOptions quick = options;
  quick.is_brief = example.failure.kind == Kind::kUnboundedGrowth && !space_.contract.is_unlimited;
  if (quick.is_brief) quick.is_brief = runner_.run(example.calls, quick).failure.has_value();
  const Sequence unshrunk = example.calls;
  Shrinker shrinker(
      std::move(example), space_,
      [&](const Sequence& calls) { return runner_.run(calls, quick).failure; },
      [&] { return !threaded && Clock::now() < stop; });
  shrinker.remove_calls();
  const Sequence found = shrinker.best().calls;
  shrinker.shrink();
  const bool is_shrunk_in_full = threaded || Clock::now() < stop;
  const auto key = [&] {
    const Counterexample& best = shrinker.best();
    return std::tuple(symptom_of(best), special_ops_in(best.calls).bits(), best.calls.size());
  };
  if (!reported_.contains(key()) && !space_.contract.isolated && !quick.is_brief)
    shrinker.wander(kWanderings);

  const Counterexample& shrunk = shrinker.best();
  const bool may_be_slow = shrunk.failure.kind == Kind::kHang ||
                           (shrunk.failure.in_checker && !shrunk.failure.stack.empty());
  if (may_be_slow && !threaded && !reported_.contains(key()) &&
      is_only_slow(shrunk.calls, options)) {
    sightings_.erase(first_symptom);
    return;
  }
  steering_.learn(found, shrunk);
  if (!reported_.insert(key()).second) return;
  send(kWorkerChannel, take_progress());
  const bool holds = !quick.is_brief || runner_.run(shrunk.calls, options).failure;
  send(kWorkerChannel, Found{holds ? shrunk.calls : unshrunk, options, shrunk.failure.level,
                             holds && is_shrunk_in_full});
}

Progress FuzzDriver::take_progress() {
  last_report_ = Clock::now();
  return std::exchange(progress_, {});
}

}  // namespace heapwright
