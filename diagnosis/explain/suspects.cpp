#include "diagnosis/explain/suspects.hpp"

#include "diagnosis/spectrum/neighbours.hpp"
#include "diagnosis/spectrum/spectrum.hpp"
#include "runtime/monitor/coverage.hpp"
#include "support/timer.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kSampledCalls = 60'000;
constexpr std::uint64_t kCheckerStepsOfACall = 1000;
constexpr std::uint64_t kCallsOfAHang = 1000;

// What a run costs, counted in calls, so that a busy machine samples as many as an idle one.
std::uint64_t cost_of(const Outcome& outcome) {
  const bool hangs = outcome.failure && outcome.failure->kind == Kind::kHang;
  return outcome.calls + outcome.checker_steps / kCheckerStepsOfACall + (hangs ? kCallsOfAHang : 0);
}

// Where the target's checker passes or rejects each call, each is a run of its own. Returns the
// cost.
std::uint64_t add_each_call(Spectrum& spectrum, Executor& executor, const Sequence& calls,
                            RunOptions options, const std::vector<std::size_t>& reached) {
  constexpr std::uint64_t kCallsOfACheck = 4;
  options.own_checker = Checking::kAlways;
  executor.begin(options);
  const auto covers = [&](std::size_t block) { return coverage::counters()[reached[block]] != 0; };
  for (const Call& call : calls) {
    coverage::clear();
    if (!executor.step(call)) break;
    spectrum.add_run(false, covers);
  }
  const Outcome outcome = executor.finish();
  if (outcome.failure && outcome.failure->in_checker) spectrum.add_run(true, covers);
  return kCallsOfACheck * cost_of(outcome);
}

}  // namespace

std::vector<std::size_t> find_suspects(Runner& runner, const Counterexample& example,
                                       RunOptions options, double seconds,
                                       const std::vector<std::size_t>& reached) {
  Neighbours neighbours(example, runner.target().contract);
  Spectrum spectrum(reached.size());
  options.timeout_factor = 1;
  options.is_brief = true;
  const bool judges_each_call = example.failure.verdict && !runner.target().contract.isolated &&
                                !contains(example.calls, Op::kRepeat) &&
                                !contains(example.calls, Op::kPause);
  if (judges_each_call) {
    add_each_call(spectrum, runner.executor(), example.calls, options, reached);
  } else {
    spectrum.add_run(true, [](std::size_t /*block*/) { return true; });
  }
  const std::uint64_t budget = kSampledCalls * (contains(example.calls, Op::kRepeat) ? 3 : 1);
  const Timer timer;
  for (std::uint64_t sample = 0, spent = 0; sample < Neighbours::kMostSamples && spent < budget;
       ++sample) {
    if (seconds != 0 && timer.seconds() > seconds) break;
    const Sequence calls = neighbours.sample();
    if (calls.empty()) continue;
    if (judges_each_call) {
      spent += add_each_call(spectrum, runner.executor(), calls, options, reached);
      continue;
    }
    coverage::clear();
    const Outcome outcome = runner.run(calls, options);
    spent += cost_of(outcome);
    if (neighbours.classify(outcome) > Neighbours::Result::kFailsAlike) continue;
    spectrum.add_run(outcome.failure.has_value(),
                     [&](std::size_t block) { return coverage::counters()[reached[block]] != 0; });
  }
  std::vector<float> suspicions(reached.size());
  for (std::size_t block = 0; block < reached.size(); ++block)
    suspicions[block] = spectrum.suspicion(block);
  return spectrum.outstanding(suspicions);
}

}  // namespace heapwright
