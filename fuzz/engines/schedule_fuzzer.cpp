#include "fuzz/engines/schedule_fuzzer.hpp"

#include <algorithm>

namespace heapwright {
namespace {

constexpr std::size_t kPausesPerScript = 3;
constexpr std::size_t kPausesInNewCode = 16;
constexpr unsigned kPercentInNewCode = 20;
constexpr unsigned kPercentOfNewScripts = 15;
// Most of these take one run, so they get about a third of all.
constexpr unsigned kPercentOfContests = 70;
constexpr unsigned kCandidateParents = 4;
constexpr std::size_t kMostKept = 20'000;
// A script counts as this many moves longer, for what any run costs.
constexpr std::size_t kMovesOfAStart = 10;

}  // namespace

// Each gets about the same time, so the newest come first.
ScheduleFuzzer::Kept& ScheduleFuzzer::parent_among(std::vector<Kept>& stock, Random& random) {
  const auto spent_on = [](const Kept& kept) {
    return (kept.children + 1) * (kept.script.size() + kMovesOfAStart);
  };
  Kept* parent = &stock.back();
  for (unsigned count = 0; count < kCandidateParents; ++count) {
    Kept& other = stock[random.below(stock.size())];
    if (spent_on(other) < spent_on(*parent)) parent = &other;
  }
  ++parent->children;
  return *parent;
}

Script ScheduleFuzzer::next_script() {
  const SearchSpace space = driver_.steered_space();
  Random& random = driver_.random();
  if (stock_.empty() || random.percent(kPercentOfNewScripts)) {
    if (random.percent(35)) return random_relay(space, random);
    return script_of(random.percent(50) ? random_duel(space, random)
                                        : random_program(space, random));
  }
  const Kept& parent = parent_among(stock_, random);
  return parent.children == 1 ? parent.script : varied(parent.script, space, random);
}

bool ScheduleFuzzer::note_all(const std::vector<std::uint64_t>& features) {
  bool is_new = false;
  for (const std::uint64_t feature : features) {
    auto is_seen = is_seen_[feature % is_seen_.size()];
    is_new = is_new || !is_seen;
    is_seen = true;
  }
  return is_new;
}

ScheduleFuzzer::Run ScheduleFuzzer::run(const Script& script) {
  if (!driver_.has_budget()) return {};
  ++runs_;
  const Performance performance = performance_of(script);
  if (!driver_.examine_as_written(performance.lines)) return {};
  ConflictCoverage met = conflict_coverage_of(script, performance, host_.steps(), driver_.random());
  const bool has_new_branch = !branches_.add_reached().empty();
  const bool has_new_contest = note_all(met.contests);
  const bool is_new = note_all(met.features) || has_new_branch || has_new_contest;
  if (is_new && stock_.size() < kMostKept) {
    stock_.push_back({script});
    if (has_new_branch) in_new_code_.push_back(script);
    if (has_new_contest) contests_.push_back({script});
  }
  return {std::move(met.openings), is_new};
}

// Each of another kind. Chance decides among the openings of one kind.
std::vector<Opening> ScheduleFuzzer::least_tried(const std::vector<Opening>& openings,
                                                 std::size_t count) {
  using Ranked = std::pair<std::uint64_t, const Opening*>;
  std::vector<Ranked> ranked;
  ranked.reserve(openings.size());
  for (const Opening& opening : openings) {
    const std::uint64_t tries = tries_[opening.kind % kTableSize];
    ranked.emplace_back((tries + 1) * opening.doubt * driver_.random().between(256, 511), &opening);
  }
  std::vector<Opening> chosen;
  while (!ranked.empty() && chosen.size() < count) {
    const Opening best = *std::min_element(ranked.begin(), ranked.end())->second;
    std::erase_if(ranked, [&](const Ranked& other) { return other.second->kind == best.kind; });
    ++tries_[best.kind % kTableSize];
    chosen.push_back(best);
  }
  return chosen;
}

void ScheduleFuzzer::try_pauses(const Script& script, const Run& first, std::size_t count) {
  for (const Opening& opening : least_tried(first.openings, count))
    run(with_pause(script, opening.pause, driver_.space(), driver_.random()));
}

void ScheduleFuzzer::fuzz_one() {
  Random& random = driver_.random();
  if (!in_new_code_.empty() && random.percent(kPercentInNewCode)) {
    const Script script = std::move(in_new_code_.back());
    in_new_code_.pop_back();
    return try_pauses(script, run(script), kPausesInNewCode);
  }
  const bool is_contest = !contests_.empty() && random.percent(kPercentOfContests);
  const Script script =
      is_contest ? contested(parent_among(contests_, random).script, driver_.space(), random)
                 : next_script();
  const Run first = run(script);
  if (!is_contest || first.is_new) try_pauses(script, first, kPausesPerScript);
}

}  // namespace heapwright
