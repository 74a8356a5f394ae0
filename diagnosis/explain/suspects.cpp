#include "diagnosis/explain/suspects.hpp"

#include <algorithm>
#include <cmath>

#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "runtime/monitor/coverage.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr unsigned kSamples = 1200;
constexpr std::uint64_t kCallBudget = 60'000;
constexpr double kTie = 0.995;
constexpr double kBetterThanChance = 1.08;

struct Tally {
  double failing = 0;
  double passing = 0;

  // The Ochiai coefficient.
  double score(double all_failing) const {
    return failing / std::sqrt(all_failing * (failing + passing));
  }
};

Sequence sample_near(const Counterexample& example, const SearchSpace& space, Random& random) {
  const bool repeats = contains(example.calls, Op::kRepeat);
  Sequence calls = example.calls;
  if (random.percent(40)) {
    calls = random_sequence(space, random,
                            random.between(2, std::min<std::size_t>(calls.size(), 30) + 8));
  } else {
    for (std::uint64_t edits = random.between(1, 4); edits > 0; --edits)
      calls = mutate(calls, space, random);
  }
  std::erase_if(calls,
                [](const Call& call) { return call.op == Op::kRepeat || call.op == Op::kThreads; });
  if (repeats) calls.push_back({Op::kRepeat});
  return space.confine(calls);
}

}  // namespace

std::vector<std::size_t> find_suspects(Runner& runner, const Counterexample& example,
                                       RunOptions options,
                                       const std::vector<std::size_t>& reached) {
  if (reached.empty() || contains(example.calls, Op::kThreads)) return {};
  const SearchSpace space{runner.target().contract, runner.target().contract.ops,
                          example.failure.level};
  Random random(example.calls.size());
  options.timeout_factor = 1;
  options.is_brief = true;
  guard::set_deadline(1);

  Tally all{1, 0};
  std::vector<Tally> tallies(reached.size(), all);
  const std::uint64_t budget = kCallBudget * (contains(example.calls, Op::kRepeat) ? 20 : 1);
  std::uint64_t calls_made = 0;
  for (unsigned sample = 0; sample < kSamples && calls_made < budget && !guard::past_deadline();
       ++sample) {
    const Sequence calls = sample_near(example, space, random);
    coverage::clear();
    const Outcome outcome = runner.run(calls, options);
    calls_made += outcome.calls;
    // Another fault's failures say nothing about this one.
    if (!outcome.complete ||
        (outcome.failure && (outcome.failure->level != example.failure.level ||
                             !is_same_fault(*outcome.failure, example.failure))))
      continue;
    const auto side = outcome.failure ? &Tally::failing : &Tally::passing;
    ++(all.*side);
    for (std::size_t index = 0; index < reached.size(); ++index) {
      if (coverage::counters()[reached[index]] != 0) ++(tallies[index].*side);
    }
  }
  guard::set_deadline(0);

  double best = 0;
  for (const Tally& tally : tallies) best = std::max(best, tally.score(all.failing));
  std::vector<std::size_t> suspects;
  if (best < all.score(all.failing) * kBetterThanChance) return suspects;
  for (std::size_t index = 0; index < reached.size(); ++index) {
    if (tallies[index].score(all.failing) >= best * kTie) suspects.push_back(reached[index]);
  }
  return suspects;
}

}  // namespace heapwright
