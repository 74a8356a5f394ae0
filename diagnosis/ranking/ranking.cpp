#include "diagnosis/ranking/ranking.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace heapwright {
namespace {

constexpr unsigned kNearLines = 2;
constexpr std::size_t kRankedLines = 8;

// What a clue adds to the logarithm of a line's odds. The first two are fitted together with the
// weights of repairs. The last is set so that a more direct clue outweighs a few lesser ones.
struct ClueWeight {
  float blamed = 0;  // beside experiments: for the line that the clue blames
  float caller = 0;  // and for the line that calls that one's function
  float alone = 0;   // without experiments: for the line that it blames
};

ClueWeight weight_of(const Evidence& clue, const Failure& failure) {
  switch (clue.kind) {
    case ClueKind::kCause:
      return {200, 0, 200};
    case ClueKind::kWrap:
    case ClueKind::kThreadEnd:
      return {120, 0, 120};
    case ClueKind::kOtherSide:
      return {0, 0, 60};
    case ClueKind::kUsableSize:
      return {6, 0, 60};
    case ClueKind::kIdleFree:
      return {10, 0, 0};
    case ClueKind::kLost:
      return {3, 0.5F, 24};
    case ClueKind::kBeside:
      return {2, 0.5F, 24};
    // A write into a live block is plainer than a tag that went wrong in the same call.
    case ClueKind::kBadTag:
      return {2.6F, 0.4F, clue.call < failure.call || failure.in_checker ? 24.0F : 10.0F};
    case ClueKind::kBadWrite:
      return {0.6F, 1, 19};
    // The place where a checker gave up says nothing about the cause.
    case ClueKind::kStopped:
      return {0.8F, 0.1F, failure.in_checker ? 1.0F : 14.0F};
    case ClueKind::kLastWrite:
      return {1.9F, 0.5F, 8};
    case ClueKind::kSuspect:
      return {4.3F, 0, 4};
    case ClueKind::kWriter:
      return {1.7F, 0, 1.2F};
    case ClueKind::kTrusted:
      return {0.6F, 0.3F, 1.1F};
    // Where nothing is damaged, the test that turns the request down is all there is to see.
    case ClueKind::kDecision:
      return {failure.kind == Kind::kNeedlessNull ? 3.5F : 0, 0, 1};
    case ClueKind::kSwitch:
      break;
  }
  return {};
}

struct Line {
  Frame frame;
  float suspicion = 0;
  std::map<ClueKind, float> clues{};  // a line that has several of one kind counts the best
  double repairs = 0;                 // the sum of their odds
  const TriedRepair* repair = nullptr;

  double odds() const {
    double evidence = weights::kSuspicion * suspicion;
    for (const auto& [kind, weight] : clues) evidence += weight;
    return repairs * std::exp(weights::kBesideARepair * evidence) +
           std::exp(weights::kNoRepair + evidence);
  }
};

class Ranking {
 public:
  Line& line_at(const Frame& frame) {
    return lines_.try_emplace(key_of(frame, frame.line), Line{frame}).first->second;
  }

  void add(const Frame& frame, ClueKind kind, float weight) {
    if (frame.file.empty() || weight == 0) return;
    float& best = line_at(frame).clues[kind];
    best = std::max(best, weight);
  }

  // A statement that is missing fits in several places in a row, so the lines near one count too.
  std::vector<RankedLine> take_best() {
    double total = 0;
    for (const auto& [key, line] : lines_) total += line.odds();
    std::vector<RankedLine> ranked;
    while (!lines_.empty() && ranked.size() < kRankedLines) {
      const Line* best = nullptr;
      std::pair best_worth(-1.0, false);
      for (const auto& [key, line] : lines_) {
        const std::pair worth(line.odds() + odds_near(line.frame), !line.frame.is_accessor);
        if (worth > best_worth) std::tie(best, best_worth) = std::pair(&line, worth);
      }
      ranked.push_back({best->frame, odds_near(best->frame) / total, best->repair});
      const auto [first, end] = lines_near(best->frame);
      lines_.erase(first, end);
    }
    return ranked;
  }

 private:
  using Lines = std::map<std::tuple<std::string, std::string, unsigned>, Line>;

  static Lines::key_type key_of(const Frame& frame, unsigned line) {
    return {frame.file, frame.function, line};
  }

  std::pair<Lines::iterator, Lines::iterator> lines_near(const Frame& frame) {
    return {lines_.lower_bound(key_of(frame, frame.line - std::min(frame.line, kNearLines))),
            lines_.upper_bound(key_of(frame, frame.line + kNearLines))};
  }

  double odds_near(const Frame& frame) {
    double odds = 0;
    for (auto [line, end] = lines_near(frame); line != end; ++line) odds += line->second.odds();
    return odds;
  }

  Lines lines_;
};

}  // namespace

std::vector<RankedLine> rank_lines(const Failure& failure, const std::vector<Evidence>& evidence,
                                   const Experiments& experiments) {
  Ranking ranking;
  for (const auto& [frame, suspicion] : experiments.suspicions) {
    Line& line = ranking.line_at(frame);
    line.suspicion = std::max(line.suspicion, suspicion);
  }
  for (const auto& [frame, tried] : experiments.repairs) {
    Line& line = ranking.line_at(frame);
    line.repairs += std::exp(tried.merit());
    if (line.repair == nullptr) line.repair = &tried;
  }
  const bool is_alone = experiments.suspicions.empty();
  for (const Evidence& clue : evidence) {
    if (clue.frames.empty()) continue;
    const ClueWeight weight = weight_of(clue, failure);
    const auto blamed = clue.frames.begin() + static_cast<std::ptrdiff_t>(clue.blamed);
    ranking.add(*blamed, clue.kind, is_alone ? weight.alone : weight.blamed);
    const auto caller = std::find_if(blamed + 1, clue.frames.end(),
                                     [](const Frame& frame) { return !frame.is_accessor; });
    if (caller != clue.frames.end() && !is_alone) ranking.add(*caller, clue.kind, weight.caller);
  }
  return ranking.take_best();
}

}  // namespace heapwright
