#include "diagnosis/experiments/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/pool_sweeps.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr unsigned kSamples = 1500;
constexpr std::uint64_t kSteps = 25'000'000;
constexpr std::size_t kFailingTests = 32;
constexpr std::size_t kPassingTests = 48;
constexpr std::uint64_t kLeastStepsOfACall = 4000;
constexpr std::uint64_t kStepsOfAnUnseenCall = 30'000;
constexpr float kEarlierCall = 0.7F;
constexpr unsigned kMostRounds = 4;
constexpr Slot kBlocksOfARound = 20;
constexpr std::uint64_t kStepsOfALongTest = 120'000;

// Damage often lies unseen until its neighbours are freed and the memory is used again.
void add_aftermath(Sequence& calls, Random& random) {
  std::vector<Call> again;
  std::vector<Slot> slots;
  for (const Call& call : calls) {
    if (role_of(call) == Role::kAllocates) slots.push_back(call.slot);
    if (requests_memory(call) && requested_bytes(call) - 1 < kMiB)
      again.push_back({Op::kMalloc, 0, requested_bytes(call)});
  }
  for (std::size_t left = slots.size(); left > 0; --left) {
    std::swap(slots[random.below(left)], slots[left - 1]);
    if (random.percent(80)) calls.push_back({Op::kFree, slots[left - 1]});
  }
  for (std::size_t count = 0; count < std::min<std::size_t>(again.size() + 2, 8) && !again.empty();
       ++count)
    calls.push_back(random.among(again));
}

// The calls that set the heap up, and those that an edge case consists of.
std::set<std::pair<Op, Edge>> unusual_calls_in(const Sequence& calls, const Contract& contract) {
  std::set<std::pair<Op, Edge>> unusual;
  for (const Call& call : calls) {
    const Edge edge = edge_of(call, contract.size_max());
    if (edge != Edge::kNone || (role_of(call) == Role::kControls && call.op != Op::kLimit))
      unusual.emplace(call.op, edge);
  }
  return unusual;
}

class SpectrumSampler {
 public:
  SpectrumSampler(PatchEvaluator& evaluator, const Counterexample& example)
      : evaluator_(evaluator),
        example_(example),
        space_{evaluator.runner().target().contract, evaluator.runner().target().contract.ops,
               example.failure.level},
        unusual_(unusual_calls_in(example.calls, space_.contract)),
        tallies_(evaluator.table().sites.size()) {}

  Spectrum run() {
    first_ = evaluator_.observe(example_.calls, {.notes_usage = true});
    if (!first_.conduct.failed) return {};
    count(first_);
    // A checker that passed the heap after the call before points at the last one.
    if (example_.failure.in_checker && !example_.calls.empty())
      in_last_call_ = evaluator_.observe(example_.calls, {.counts_last_call_alone = true}).reached;
    for (unsigned index = 0; index < kSamples && evaluator_.spent() < kSteps; ++index) try_sample();
    Spectrum result{{test_of(example_.calls, first_)},       suspicions(),
                    score({failing_count_, passing_count_}), tracer.usage,
                    first_.outcome.failure->in_checker,      example_.failure.level};
    // The shortest are the cheapest, and the least likely to meet a second fault.
    std::stable_sort(failing_.begin(), failing_.end(), [](const Test& one, const Test& other) {
      return one.calls.size() / 8 < other.calls.size() / 8;
    });
    for (std::size_t index = 0; index < kPassingTests; ++index) {
      if (index < std::min(failing_.size(), kFailingTests)) result.tests.push_back(failing_[index]);
      if (index < passing_.size()) result.tests.push_back(passing_[index]);
      if (index % 4 == 3 && index / 4 < others_.size()) result.tests.push_back(others_[index / 4]);
    }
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
  struct Tally {
    float failing = 0;
    float passing = 0;
  };

  Sequence sample() {
    Sequence calls = example_.calls;
    if (random_.percent(35)) {
      SearchSpace plain = space_;
      plain.level = Level::kCore;
      calls = random_sequence(plain, random_,
                              random_.between(3, std::min<std::size_t>(calls.size(), 30) + 12));
      std::erase_if(calls, [](const Call& call) { return role_of(call) == Role::kControls; });
      // A pool keeps its length, which decides what a run costs.
      const auto setup =
          std::find_if(example_.calls.begin(), example_.calls.end(), [](const Call& call) {
            return role_of(call) != Role::kControls || call.op == Op::kRepeat;
          });
      calls.insert(calls.begin(), example_.calls.begin(), setup);
    } else {
      for (std::uint64_t edits = random_.between(1, 3); edits > 0; --edits)
        calls = mutate(calls, space_, random_);
    }
    std::erase_if(calls, [&](const Call& call) {
      const Edge edge = edge_of(call, space_.contract.size_max());
      const bool is_costly = edge == Edge::kNone && requests_memory(call) &&
                             requested_bytes(call) > 4 * first_.conduct.footprint + 64 * kKiB &&
                             example_.failure.level == Level::kCore;
      return is_costly || call.op == Op::kRepeat || call.op == Op::kThreads ||
             (edge != Edge::kNone && !unusual_.contains({call.op, edge}));
    });
    if (contains(example_.calls, Op::kRepeat)) {
      calls.push_back({Op::kRepeat});
    } else if (random_.percent(60)) {
      add_aftermath(calls, random_);
    }
    return space_.confine(calls);
  }

  // With the counterexample's own functions, since the others may have faults of their own.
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
    Test test = test_of(in_fitting_pool(space_, space_.confine(calls)), first_);
    test.steps_of_a_call += kStepsOfAnUnseenCall;
    return test;
  }

  // A call may take a few times as long with a repair as the longest one that returned without.
  Test test_of(const Sequence& calls, const Observation& seen) const {
    const std::uint64_t bytes = peak_live_bytes(calls);
    return {calls, seen.conduct,
            4 * std::max(seen.longest_call, first_.longest_call) + kLeastStepsOfACall +
                std::min(bytes, 32 * kMiB) / 16};
  }

  void try_sample() {
    const Sequence calls = sample();
    if (calls.empty() || calls == example_.calls) return;
    const Observation seen = evaluator_.observe(
        calls,
        {.notes_usage = true, .steps_of_a_call = 8 * test_of(calls, first_).steps_of_a_call});
    if (!seen.outcome.complete) return;
    if (const std::optional<Failure>& failure = seen.outcome.failure) {
      const bool is_alike = is_same_fault(*failure, example_.failure) ||
                            is_same_fault(*failure, *first_.outcome.failure);
      if (failure->level != example_.failure.level) return;
      if (!is_alike) {
        others_.push_back(test_of(calls, seen));
        others_.back().fails_otherwise = true;
        return;
      }
    }
    count(seen);
    (seen.conduct.failed ? failing_ : passing_).push_back(test_of(calls, seen));
  }

  void count(const Observation& seen) {
    const auto side = seen.conduct.failed ? &Tally::failing : &Tally::passing;
    ++(seen.conduct.failed ? failing_count_ : passing_count_);
    if (seen.conduct.passed) {
      steps_ += seen.steps;
      calls_ += seen.outcome.calls;
    }
    for (std::size_t site = 0; site < tallies_.size(); ++site) {
      if ((seen.reached[site] & Tracer::kReached) != 0) ++(tallies_[site][0].*side);
      if ((seen.reached[site] & Tracer::kReachedAsTrue) != 0) ++(tallies_[site][1].*side);
    }
  }

  // The Ochiai coefficient.
  float score(const Tally& tally) const {
    return tally.failing == 0
               ? 0
               : tally.failing / std::sqrt(failing_count_ * (tally.failing + tally.passing));
  }

  std::vector<float> suspicions() const {
    std::vector<float> scores(tallies_.size());
    for (std::size_t site = 0; site < scores.size(); ++site) {
      if ((first_.reached[site] & Tracer::kReached) != 0) scores[site] = score(tallies_[site][0]);
      if ((first_.reached[site] & Tracer::kReachedAsTrue) != 0)
        scores[site] = std::max(scores[site], score(tallies_[site][1]));
      if (!in_last_call_.empty() && in_last_call_[site] == 0) scores[site] *= kEarlierCall;
    }
    return scores;
  }

  PatchEvaluator& evaluator_;
  const Counterexample& example_;
  SearchSpace space_;
  std::set<std::pair<Op, Edge>> unusual_;
  Random random_{1};
  Observation first_;
  std::vector<std::uint8_t> in_last_call_;
  std::vector<std::array<Tally, 2>> tallies_;
  float failing_count_ = 0;
  float passing_count_ = 0;
  // Of the passing ones.
  std::uint64_t steps_ = 0;
  std::uint64_t calls_ = 0;
  std::vector<Test> failing_;
  std::vector<Test> passing_;
  std::vector<Test> others_;
};

}  // namespace

Spectrum sample_spectrum(PatchEvaluator& evaluator, const Counterexample& example) {
  return evaluator.runner().in_child([&] { return SpectrumSampler(evaluator, example).run(); });
}

}  // namespace heapwright
