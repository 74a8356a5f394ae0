#include "findings/cause/ranking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "fuzz/experiments/weights.hpp"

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
constexpr std::array<ClueWeight, 9> kClueWeights{{{ClueKind::kBadTag, 2.2F, 0.3F},
                                                  {ClueKind::kBadWrite, 1.0F, 0.5F},
                                                  {ClueKind::kStopped, 1.5F, 0.2F},
                                                  {ClueKind::kLastWrite, 2.0F, 1.0F},
                                                  {ClueKind::kWriter, 1.8F, 0.4F},
                                                  {ClueKind::kBeside, 2.0F, 0.5F},
                                                  {ClueKind::kTrusted, 0.3F, 0},
                                                  {ClueKind::kLost, 3.0F, 0.5F},
                                                  {ClueKind::kDecision, 0.3F, -0.4F}}};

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
    dump();
    double total = 0;
    for (auto& [key, line] : lines_) total += line.odds = odds_of(line);
    std::vector<RankedLine> ranked;
    while (!lines_.empty() && ranked.size() < kRankedLines) ranked.push_back(take_best(total));
    return ranked;
  }

 private:
  using Key = std::pair<std::uint32_t, std::uint32_t>;  // function and line

  void dump() {  // TUNING
    const char* path = getenv("HEAPWRIGHT_DUMP");
    if (path == nullptr) return;
    FILE* file = fopen((std::string(path) + ".screen").c_str(), "a");
    fmt::print(file, "\n");
    fclose(file);
    file = fopen(path, "a");
    fmt::print(file, "F\t{}\t{}\t{}\n", located_.chance, located_.failing_tests,
               located_.explanation.outcome.failure
                   ? name_of(located_.explanation.outcome.failure->kind)
                   : "none");
    for (auto& [key, line] : lines_)
      fmt::print(file, "L\t{}\t{}\t{}\t{}\t{}\n", key.first, key.second,
                 table_.functions[key.first].file, line.suspicion,
                 int(table_.functions[key.first].is_accessor));
    for (auto& t : located_.repairs)
      fmt::print(file,
                 "R\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{:d}\t{:d}\t{:d}\t{:d}\t{:"
                 "d}\t{:d}\t{:d}\t{:d}\t{:d}\n",
                 table_.sites[t.repair.site].function, table_.sites[t.repair.site].line,
                 int(t.repair.edit), int(table_.sites[t.repair.site].kind), t.mended, t.broken,
                 t.changed, t.refusing, t.unused, t.wasted, located_.suspicion[t.repair.site],
                 int(t.repair.op), t.left, t.decides_nothing, t.shape.follows_write,
                 t.shape.precedes_write, t.shape.precedes_test, t.shape.is_reset_in_init,
                 t.shape.is_in_variables, t.shape.changes_only_sign, t.shape.follows_its_kind,
                 t.shape.guards_an_unusual_case);
    for (auto& c : located_.explanation.clues) {
      fmt::print(file, "C\t{}", int(c.kind));
      for (auto s : c.stack)
        if (s < table_.sites.size())
          fmt::print(file, "\t{}:{}", table_.sites[s].function, table_.sites[s].line);
      fmt::print(file, "\n");
    }
    fclose(file);
  }  // END TUNING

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
      if (depth == 1 && clue.kind == ClueKind::kDecision && is_refusal())
        line->clues += weights::kRefusal;
    }
  }

  bool is_refusal() const {
    const std::optional<Failure>& failure = located_.explanation.outcome.failure;
    return failure && failure->kind == Kind::kNeedlessNull;
  }

  double odds_of(const Line& line) const {
    const bool stands_out = line.suspicion >= kTie * best_suspicion_ &&
                            best_suspicion_ > kBetterThanChance * located_.chance;
    const double evidence = weights::kSuspicion * line.suspicion +
                            (stands_out ? weights::kBestSuspicion : 0) + line.clues +
                            (table_.function_of(line.site).is_accessor ? weights::kAccessor : 0);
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
