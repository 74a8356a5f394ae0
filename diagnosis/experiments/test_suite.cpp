#include "diagnosis/experiments/test_suite.hpp"

#include <algorithm>

#include "diagnosis/spectrum/neighbours.hpp"
#include "diagnosis/spectrum/spectrum.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kSteps = 25'000'000;
constexpr std::size_t kFailingTests = 32;
constexpr std::size_t kPassingTests = 48;
constexpr std::uint64_t kLeastStepsOfACall = 4000;
constexpr std::uint64_t kStepsOfAnUnseenCall = 30'000;
constexpr std::size_t kTellingTests = 12;
constexpr unsigned kMostRounds = 4;
constexpr Slot kBlocksOfARound = 20;
constexpr std::uint64_t kStepsOfALongTest = 120'000;

class SuiteBuilder {
 public:
  SuiteBuilder(PatchEvaluator& evaluator, const Counterexample& example)
      : evaluator_(evaluator),
        example_(example),
        neighbours_(example, evaluator.runner().target().contract),
        spectrum_(2 * evaluator.table().sites.size()) {}

  TestSuite run() {
    first_ = evaluator_.observe(example_.calls, {.notes_usage = true});
    if (!first_.outcome.failure) return {};
    count(first_);
    for (unsigned index = 0; index < Neighbours::kMostSamples && evaluator_.spent() < kSteps;
         ++index)
      try_sample(neighbours_.sample());
    TestSuite result{{test_of(example_.calls, first_)},  suspicions(),          {}, tracer.usage,
                     first_.outcome.failure->in_checker, example_.failure.level};
    result.counterexample = result.tests.front();
    result.counterexample.calls = example_.calls;
    if (result.tests.front().calls.size() < example_.calls.size()) {
      result.counterexample.steps_of_a_call += kStepsOfAnUnseenCall;
      result.tests.push_back(result.counterexample);
    }
    result.suspects = spectrum_.outstanding(result.suspicion);
    for (const std::uint64_t site : result.suspects) {
      const bool is_true = covers(first_, 2 * site + 1) &&
                           spectrum_.suspicion(2 * site + 1) == result.suspicion[site];
      result.telling_ways.emplace_back(site, is_true ? Tracer::kReachedAsTrue : Tracer::kReached);
    }
    // The shortest are the cheapest, and the least likely to meet a second fault.
    std::ranges::stable_sort(failing_, {}, [](const Test& test) { return test.calls.size() / 8; });
    for (std::size_t index = 0; index < kPassingTests; ++index) {
      if (index < std::min(failing_.size(), kFailingTests)) result.tests.push_back(failing_[index]);
      if (index < passing_.size()) result.tests.push_back(passing_[index]);
      if (index % 4 == 3 && index / 4 < others_.size()) result.tests.push_back(others_[index / 4]);
    }
    result.in_telling_calls = shares_of_telling_calls(result.tests);
    // With no run that passes, there is no telling how long a call takes.
    if (passing_.empty()) {
      for (Test& test : result.tests) test.steps_of_a_call += kStepsOfAnUnseenCall;
    }
    const std::uint64_t affordable =
        kStepsOfALongTest / (2 * kBlocksOfARound * (steps_ / (calls_ + 1) + 1));
    result.are_long_tests_cheap = affordable >= 2;
    for (std::size_t index = 0; index < kLongTests; ++index)
      result.long_tests.push_back(long_test(std::clamp<std::uint64_t>(affordable, 2, kMostRounds)));
    return result;
  }

 private:
  // It only calls the counterexample's own functions, since the others may have faults of their
  // own.
  Test long_test(std::uint64_t rounds) {
    Sequence calls;
    for (const Call& call : example_.calls) {
      if (call.op == Op::kDirt || call.op == Op::kBase) calls.push_back(call);
    }
    const bool resizes = contains(example_.calls, Op::kRealloc);
    for (std::uint64_t round = 0; round < rounds; ++round) {
      for (Slot slot = 0; slot < kBlocksOfARound; ++slot) {
        calls.push_back({Op::kMalloc, slot, random_.up_to_bits(10)});
        const auto other = static_cast<Slot>(random_.below(slot + 1));
        if (random_.percent(40))
          calls.push_back({Op::kFree, other});
        else if (resizes && random_.percent(40))
          calls.push_back({Op::kRealloc, other, random_.up_to_bits(10)});
      }
      for (Slot slot = 0; slot < kBlocksOfARound; ++slot)
        calls.push_back({Op::kFree, slot * 7 % kBlocksOfARound});
    }
    const SearchSpace& space = neighbours_.space();
    calls = space.in_fitting_pool(space.confine(calls));
    return {calls, first_.conduct, steps_allowed(calls, first_) + kStepsOfAnUnseenCall};
  }

  // A call may take a few times as long with a repair as the longest one that returned without.
  std::uint64_t steps_allowed(const Sequence& calls, const Observation& seen) const {
    return 4 * std::max(seen.longest_call, first_.longest_call) + kLeastStepsOfACall +
           std::min(peak_live_bytes(calls), 32 * kMiB) / 16;
  }

  // What follows a breach is left out. A fault may be in several places, and a repair is in one.
  Test test_of(Sequence calls, const Observation& seen) const {
    if (evaluator_.failure_of_a_breach && seen.outcome.failure)
      calls.resize(std::min(calls.size(), seen.outcome.failure->call + 1));
    return {calls, seen.conduct, steps_allowed(calls, seen)};
  }

  void try_sample(const Sequence& calls) {
    if (calls.empty()) return;
    const Observation seen = evaluator_.observe(
        calls, {.notes_usage = true, .steps_of_a_call = 8 * steps_allowed(calls, first_)});
    const Neighbours::Result result = neighbours_.classify(seen.outcome);
    if (result == Neighbours::Result::kUnusable) return;
    if (result == Neighbours::Result::kFailsOtherwise) {
      others_.emplace_back(test_of(calls, seen)).fails_otherwise = true;
      return;
    }
    count(seen);
    (seen.conduct.failed ? failing_ : passing_).push_back(test_of(calls, seen));
  }

  // A site has two places in the spectrum, one for each way that a comparison can go.
  static bool covers(const Observation& seen, std::size_t place) {
    return (seen.reached[place / 2] &
            (place % 2 == 0 ? Tracer::kReached : Tracer::kReachedAsTrue)) != 0;
  }

  void count(const Observation& seen) {
    spectrum_.add_run(seen.conduct.failed, [&](std::size_t place) { return covers(seen, place); });
    if (!seen.conduct.passed) return;
    steps_ += seen.steps;
    calls_ += seen.outcome.calls;
  }

  // With no rules to hold the heap to, the call in which damage shows says little of its cause.
  std::vector<float> shares_of_telling_calls(const std::vector<Test>& tests) {
    std::vector<float> shares(evaluator_.table().sites.size());
    if (!evaluator_.layout && !evaluator_.seeks_a_leak && !example_.failure.in_checker &&
        is_symptom_of_damage(example_.failure.kind) && example_.failure.kind != Kind::kTooShort)
      return shares;
    std::size_t count = 0;
    for (const Test& test : tests) {
      if (!test.conduct.failed || test.fails_otherwise || count == kTellingTests) continue;
      ++count;
      Sequence calls = test.calls;
      if (evaluator_.is_harmed_by_init) {
        calls.erase(std::ranges::find_if_not(calls, sets_heap_up), calls.end());
        calls.push_back({Op::kInit});
      }
      const Observation seen = evaluator_.observe(
          calls, {.stops_at_harm = true, .steps_of_a_call = test.steps_of_a_call});
      for (std::size_t site = 0; site < shares.size(); ++site)
        shares[site] += seen.reached[site] != 0 ? 1.0F : 0.0F;
    }
    for (float& share : shares) share /= static_cast<float>(count);
    return shares;
  }

  std::vector<float> suspicions() {
    const SiteTable& table = evaluator_.table();
    std::vector<float> scores(table.sites.size());
    for (SiteId site = 0; site < scores.size(); ++site) {
      if (table.function_of(site).is_foreign || table.sites[site].line == 0) continue;
      for (const std::size_t place : {2 * site, 2 * site + 1}) {
        if (covers(first_, place))
          scores[site] = std::max(scores[site], spectrum_.suspicion(place));
      }
    }
    return scores;
  }

  PatchEvaluator& evaluator_;
  const Counterexample& example_;
  Neighbours neighbours_;
  Spectrum spectrum_;
  Random random_{1};
  Observation first_;
  // The work of all passing runs.
  std::uint64_t steps_ = 0;
  std::uint64_t calls_ = 0;
  std::vector<Test> failing_;
  std::vector<Test> passing_;
  std::vector<Test> others_;
};

}  // namespace

TestSuite sample_tests(PatchEvaluator& evaluator, const Counterexample& example) {
  return evaluator.runner().in_child([&] { return SuiteBuilder(evaluator, example).run(); });
}

}  // namespace heapwright
