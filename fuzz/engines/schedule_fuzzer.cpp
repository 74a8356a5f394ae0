#include "fuzz/engines/schedule_fuzzer.hpp"

#include <algorithm>

namespace heapwright {
namespace {

constexpr std::size_t kPausesPerScript = 3;
constexpr std::size_t kPausesInNewCode = 16;
constexpr unsigned kPercentInNewCode = 20;
constexpr unsigned kPercentOfNewScripts = 15;
// Most mutations of an atomic race take one run, so they get about a third of all.
constexpr unsigned kPercentOfAtomicRaces = 70;
constexpr unsigned kCandidateParents = 4;
constexpr std::size_t kMostKept = 20'000;
// Starting a run costs as much as this many moves.
constexpr std::size_t kMovesOfAStart = 10;

}  // namespace

ScheduleFuzzer::ScheduleFuzzer(FuzzDriver& driver, fs::path folder)
    : driver_(driver), folder_(std::move(folder)) {
  if (!folder_.empty()) saved_ = load_scripts(folder_, driver.space());
  std::ranges::reverse(saved_);
}

// One that adds nothing to the shorter ones is removed, or the folder would grow with each worker.
void ScheduleFuzzer::run_saved() {
  const Run result = run(saved_.back().script);
  if (result == Run::kFailed && !driver_.has_budget()) return;
  std::error_code ignored;
  if (result == Run::kKnown) fs::remove(saved_.back().file, ignored);
  saved_.pop_back();
}

// Each script gets about the same number of calls, so the newest come first.
ScheduleFuzzer::Kept& ScheduleFuzzer::parent_among(std::vector<Kept>& corpus) {
  const auto spent_on = [](const Kept& kept) {
    return (kept.children + 1) * (kept.script.size() + kMovesOfAStart);
  };
  Kept* parent = &corpus.back();
  for (unsigned count = 0; count < kCandidateParents; ++count) {
    Kept& other = corpus[driver_.random().below(corpus.size())];
    if (spent_on(other) < spent_on(*parent)) parent = &other;
  }
  ++parent->children;
  return *parent;
}

Script ScheduleFuzzer::next_script() {
  const SearchSpace space = driver_.steered_space();
  Random& random = driver_.random();
  if (corpus_.empty() || random.percent(kPercentOfNewScripts)) {
    if (random.percent(35)) return random_thread_churn(space, random);
    return script_of(random.percent(50) ? random_race_template(space, random)
                                        : random_program(space, random));
  }
  const Kept& parent = parent_among(corpus_);
  return parent.children == 1 ? parent.script : mutated(parent.script, space, random);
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
  if (!driver_.has_budget()) return Run::kFailed;
  ++runs_;
  const Rendering rendering = render(script, driver_.space());
  if (!driver_.examine_as_written(rendering.lines)) return Run::kFailed;
  const ConflictCoverage seen =
      conflict_coverage_of(script, rendering, driver_.steps(), next_steps_);
  const bool has_new_branch = !branches_.add_reached().empty();
  const bool has_new_atomic_race = note_all(seen.atomic_races);
  const bool is_new = note_all(seen.features) || has_new_branch || has_new_atomic_race;
  if (is_new && corpus_.size() < kMostKept) {
    corpus_.push_back({script});
    if (!folder_.empty() && saved_.empty()) save_script(script, driver_.space(), folder_);
    if (has_new_branch) in_new_code_.push_back(script);
    if (has_new_atomic_race) atomic_races_.push_back({script});
  }
  return is_new ? Run::kNew : Run::kKnown;
}

// Returns at most one of each kind, picked at random.
std::vector<PauseSite> ScheduleFuzzer::least_tried(const std::vector<PauseSite>& sites,
                                                   std::size_t count) {
  using Ranked = std::pair<std::uint64_t, const PauseSite*>;
  std::vector<Ranked> ranked;
  ranked.reserve(sites.size());
  for (const PauseSite& site : sites) {
    const std::uint64_t tries = tries_[site.kind % kTableSize];
    ranked.emplace_back((tries + 1) * site.penalty * driver_.random().between(256, 511), &site);
  }
  std::vector<PauseSite> chosen;
  while (!ranked.empty() && chosen.size() < count) {
    const PauseSite best = *std::ranges::min_element(ranked)->second;
    std::erase_if(ranked, [&](const Ranked& other) { return other.second->kind == best.kind; });
    ++tries_[best.kind % kTableSize];
    chosen.push_back(best);
  }
  return chosen;
}

void ScheduleFuzzer::try_pauses(const Script& script, std::size_t count) {
  const std::vector<PauseSite> sites = pause_sites_of(
      script, render(script, driver_.space()), driver_.steps(), next_steps_, driver_.random());
  for (const PauseSite& site : least_tried(sites, count))
    run(with_pause(script, site.pause, driver_.space(), driver_.random()));
}

void ScheduleFuzzer::fuzz_one() {
  if (has_saved_to_run()) return run_saved();
  Random& random = driver_.random();
  if (!in_new_code_.empty() && random.percent(kPercentInNewCode)) {
    const Script script = std::move(in_new_code_.back());
    in_new_code_.pop_back();
    if (run(script) != Run::kFailed) try_pauses(script, kPausesInNewCode);
    return;
  }
  const bool is_atomic_race = !atomic_races_.empty() && random.percent(kPercentOfAtomicRaces);
  const Script script =
      is_atomic_race ? mutated_in_pause(parent_among(atomic_races_).script, driver_.space(), random)
                     : next_script();
  const Run first = run(script);
  if (first == Run::kNew || (first == Run::kKnown && !is_atomic_race))
    try_pauses(script, kPausesPerScript);
}

}  // namespace heapwright
