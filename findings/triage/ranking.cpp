#include "findings/triage/ranking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "diagnosis/repairs/weights.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr unsigned kNearLines = 2;
constexpr std::size_t kRankedLines = 8;
constexpr float kTie = 0.995F;
constexpr float kBetterThanChance = 1.08F;

// What it adds to stand where a clue points: in the first function that is more than an accessor,
// and in the one that calls that.
struct ClueWeight {
  ClueKind kind;
  float inner;
  float outer;
};
constexpr std::array<ClueWeight, 9> kClueWeights{{{ClueKind::kBadTag, 2.6F, 0.4F},
                                                  {ClueKind::kBadWrite, 0.6F, 1.0F},
                                                  {ClueKind::kStopped, 0.8F, 0.1F},
                                                  {ClueKind::kLastWrite, 1.9F, 0.5F},
                                                  {ClueKind::kWriter, 1.7F, 0},
                                                  {ClueKind::kBeside, 2.0F, 0.5F},
                                                  {ClueKind::kTrusted, 0.6F, 0.3F},
                                                  {ClueKind::kLost, 3.0F, 0.5F},
                                                  {ClueKind::kDecision, 0, 0}}};

struct Line {
  SiteId site = 0;
  float suspicion = 0;
  float clues = 0;
  double repairs = 0;
  const TriedRepair* repair = nullptr;
  double odds = 0;
};

class Ranking {
 public:
  Ranking(const SiteTable& table, const Located& located, const std::vector<bool>& is_adapter)
      : table_(table), located_(located) {
    for (SiteId site = 0; site < located.suspicion.size(); ++site) {
      const Site& place = table.sites[site];
      if (located.suspicion[site] == 0 || table.function_of(site).is_foreign ||
          is_adapter[place.function] || place.line == 0)
        continue;
      Line& line = lines_.try_emplace({place.function, place.line}, Line{site}).first->second;
      line.suspicion = std::max(line.suspicion, located.suspicion[site]);
      best_suspicion_ = std::max(best_suspicion_, line.suspicion);
    }
  }

  std::vector<RankedLine> run() {
    for (const TriedRepair& tried : located_.repairs) add(tried);
    for (const Clue& clue : located_.explanation.clues) add(clue);
    if (is_of_kind(Kind::kUnboundedGrowth)) add_idle_frees();
    double total = 0;
    for (auto& [key, line] : lines_) total += line.odds = odds_of(line);
    std::vector<RankedLine> ranked;
    while (!lines_.empty() && ranked.size() < kRankedLines) ranked.push_back(take_best(total));
    return ranked;
  }

 private:
  using Key = std::pair<std::uint32_t, std::uint32_t>;  // function and line

  Line* line_of(std::uint64_t site) {
    if (site >= table_.sites.size()) return nullptr;
    const auto found = lines_.find({table_.sites[site].function, table_.sites[site].line});
    return found != lines_.end() ? &found->second : nullptr;
  }

  void add(const TriedRepair& tried) {
    Line* line = line_of(tried.repair.site);
    if (line == nullptr) return;
    line->repairs += std::exp(tried.merit());
    if (line->repair == nullptr) line->repair = &tried;
  }

  void add(const Clue& clue) {
    const auto* weight =
        std::find_if(kClueWeights.begin(), kClueWeights.end(),
                     [&](const ClueWeight& each) { return each.kind == clue.kind; });
    std::size_t depth = 0;
    for (const std::uint64_t site : clue.stack) {
      Line* line = line_of(site);
      if (weight == kClueWeights.end() || line == nullptr ||
          table_.function_of(line->site).is_accessor)
        continue;
      if (++depth <= 2) line->clues += depth == 1 ? weight->inner : weight->outer;
      // Where nothing is damaged, the test that turns the request down is what there is to see.
      if (depth == 1 && clue.kind == ClueKind::kDecision && is_of_kind(Kind::kNeedlessNull))
        line->clues += weights::kRefusal;
    }
  }

  bool is_of_kind(Kind kind) const {
    const std::optional<Failure>& failure = located_.explanation.outcome.failure;
    return failure && failure->kind == kind;
  }

  // A free that writes nothing leaves no trace, and no small change mends it.
  void add_idle_frees() {
    for (auto& [key, line] : lines_) {
      const TracedFunction& function = table_.functions[key.first];
      if (!located_.usage[key.first].writes && function.signature.starts_with("vp") &&
          lower_case(function.name).find("free") != std::string::npos)
        line.clues += weights::kIdleFree;
    }
  }

  double odds_of(const Line& line) const {
    const bool stands_out = line.suspicion >= kTie * best_suspicion_ &&
                            best_suspicion_ > kBetterThanChance * located_.chance;
    const double evidence = weights::kSuspicion * line.suspicion +
                            (stands_out ? weights::kBestSuspicion : 0) + line.clues;
    return line.repairs * std::exp(weights::kBesideARepair * evidence) +
           std::exp(weights::kNoRepair + evidence);
  }

  auto lines_near(const Key& key) {
    return std::pair(lines_.lower_bound({key.first, key.second - std::min(key.second, kNearLines)}),
                     lines_.upper_bound({key.first, key.second + kNearLines}));
  }

  double odds_near(const Key& key) {
    double odds = 0;
    for (auto [line, end] = lines_near(key); line != end; ++line) odds += line->second.odds;
    return odds;
  }

  // A statement that is missing fits in several places in a row, and all of them count.
  RankedLine take_best(double total) {
    const auto worth = [&](const auto& entry) {
      return entry.second.odds + odds_near(entry.first);
    };
    const auto [key, best] = *std::max_element(
        lines_.begin(), lines_.end(),
        [&](const auto& one, const auto& other) { return worth(one) < worth(other); });
    RankedLine ranked{frame_of(table_, best.site), odds_near(key) / total, best.repair};
    const auto [first, end] = lines_near(key);
    lines_.erase(first, end);
    return ranked;
  }

  const SiteTable& table_;
  const Located& located_;
  std::map<Key, Line> lines_;
  float best_suspicion_ = 0;
};

}  // namespace

Frame frame_of(const SiteTable& table, SiteId site) {
  const TracedFunction& function = table.function_of(site);
  return {short_name(function.name), near_working_folder(function.file), table.sites[site].line};
}

std::vector<RankedLine> rank_lines(const SiteTable& table, const Located& located,
                                   const std::vector<bool>& is_adapter) {
  return Ranking(table, located, is_adapter).run();
}

}  // namespace heapwright
