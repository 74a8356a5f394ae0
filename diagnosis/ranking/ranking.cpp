#include "diagnosis/ranking/ranking.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace heapwright {
namespace {

constexpr unsigned kNearLines = 2;
constexpr std::size_t kRankedLines = 8;
constexpr float kShareOfACaller = 0.5F;

using LineKey = std::tuple<std::string, std::string, unsigned>;

LineKey key_of(const Frame& frame, unsigned line) { return {frame.file, frame.function, line}; }

// Nothing is fitted here: without experiments, a more direct clue outweighs all lesser ones.
enum class Directness : std::uint8_t {
  kNone,
  kLastDecision,
  kTrustedWord,
  kItsWriter,
  kSpectrum,
  kShortCopy,
  kTagInFailingCall,
  kSymptom,
  kWriteIntoBlock,
  kEarlierDamage,
  kInvolved,
  kThreadEnd,
  kCause,
};

Directness directness_of(const Evidence& clue, const Failure& failure) {
  switch (clue.kind) {
    case ClueKind::kCause:
    case ClueKind::kWrap:
      return Directness::kCause;
    case ClueKind::kThreadEnd:
      return Directness::kThreadEnd;
    case ClueKind::kOtherSide:
    case ClueKind::kUsableSize:
    case ClueKind::kStrayMacro:
    case ClueKind::kCopyLength:
      return Directness::kInvolved;
    case ClueKind::kLost:
    case ClueKind::kBeside:
      return Directness::kEarlierDamage;
    case ClueKind::kBadTag:
      return clue.call < failure.call || failure.in_checker ? Directness::kEarlierDamage
                                                            : Directness::kTagInFailingCall;
    case ClueKind::kBadWrite:
      return Directness::kWriteIntoBlock;
    // The place where a checker gave up says nothing about the cause.
    case ClueKind::kStopped:
      return failure.in_checker ? Directness::kLastDecision : Directness::kSymptom;
    case ClueKind::kLastWrite:
      return Directness::kShortCopy;
    // A checker judges each call by itself, which makes the spectrum sharp.
    case ClueKind::kSuspect:
      return failure.in_checker ? Directness::kInvolved : Directness::kSpectrum;
    case ClueKind::kWriter:
      return Directness::kItsWriter;
    case ClueKind::kTrusted:
      return Directness::kTrustedWord;
    case ClueKind::kDecision:
      return Directness::kLastDecision;
    case ClueKind::kSwitch:
      break;
  }
  return Directness::kNone;
}

std::optional<Feature> feature_of(ClueKind kind, const Failure& failure) {
  switch (kind) {
    case ClueKind::kSuspect:
      return Feature::kStandsOut;
    case ClueKind::kLost:
    case ClueKind::kBeside:
    case ClueKind::kBadTag:
    case ClueKind::kLastWrite:
    case ClueKind::kWriter:
      return Feature::kWroteDamage;
    case ClueKind::kBadWrite:
    case ClueKind::kStopped:
    case ClueKind::kTrusted:
      return Feature::kNearSymptom;
    case ClueKind::kStrayMacro:
      return Feature::kMisreads;
    case ClueKind::kUsableSize:
    case ClueKind::kCopyLength:
      return Feature::kNamedByFailure;
    // Where nothing is damaged, the test that turns the request down is all there is to see.
    case ClueKind::kDecision:
      if (failure.kind == Kind::kNeedlessNull) return Feature::kNearSymptom;
      return std::nullopt;
    default:
      return std::nullopt;
  }
}

class Ranking {
 public:
  void add(const Frame& frame, double odds, const TriedRepair* repair = nullptr) {
    Line& line = lines_.try_emplace(key_of(frame, frame.line), Line{frame}).first->second;
    line.odds += odds;
    if (repair != nullptr && odds > line.odds_of_repair)
      std::tie(line.repair, line.odds_of_repair) = std::pair(repair, odds);
  }

  // A statement that is missing fits in several places in a row, so the lines near one count too.
  std::vector<RankedLine> take_best() {
    double total = 0;
    for (const auto& [key, line] : lines_) total += line.odds;
    std::vector<RankedLine> ranked;
    while (!lines_.empty() && ranked.size() < kRankedLines) {
      const Line* best = nullptr;
      std::pair best_worth(-1.0, false);
      for (const auto& [key, line] : lines_) {
        const std::pair worth(line.odds + odds_near(line.frame), !line.frame.is_accessor);
        if (worth > best_worth) std::tie(best, best_worth) = std::pair(&line, worth);
      }
      ranked.push_back({best->frame, odds_near(best->frame) / total, best->repair});
      const auto [first, end] = lines_near(best->frame);
      lines_.erase(first, end);
    }
    return ranked;
  }

 private:
  struct Line {
    Frame frame;
    double odds = 0;
    const TriedRepair* repair = nullptr;
    double odds_of_repair = 0;
  };
  using Lines = std::map<LineKey, Line>;

  std::pair<Lines::iterator, Lines::iterator> lines_near(const Frame& frame) {
    return {lines_.lower_bound(key_of(frame, frame.line - std::min(frame.line, kNearLines))),
            lines_.upper_bound(key_of(frame, frame.line + kNearLines))};
  }

  double odds_near(const Frame& frame) {
    double odds = 0;
    for (auto [line, end] = lines_near(frame); line != end; ++line) odds += line->second.odds;
    return odds;
  }

  Lines lines_;
};

std::vector<RankedLine> rank_by_clues(const Failure& failure,
                                      const std::vector<Evidence>& evidence) {
  constexpr double kOddsOfAStep = 16;
  std::map<std::pair<LineKey, Directness>, Frame> distinct;
  for (const Evidence& clue : evidence) {
    if (clue.frames.empty() || clue.frames[clue.blamed].file.empty()) continue;
    const Frame& frame = clue.frames[clue.blamed];
    if (const Directness directness = directness_of(clue, failure); directness != Directness::kNone)
      distinct.try_emplace({key_of(frame, frame.line), directness}, frame);
  }
  Ranking ranking;
  for (const auto& [key, frame] : distinct)
    ranking.add(frame, std::pow(kOddsOfAStep, static_cast<int>(key.second)));
  return ranking.take_best();
}

}  // namespace

std::vector<Hypothesis> hypotheses_for(const Failure& failure,
                                       const std::vector<Evidence>& evidence,
                                       const Experiments& experiments) {
  std::map<LineKey, Hypothesis> lines;
  const auto raise = [&](const Frame& frame, Feature feature, float value) {
    if (frame.file.empty()) return;
    float& best = lines.try_emplace(key_of(frame, frame.line), Hypothesis{frame})
                      .first->second.features[feature];
    best = std::max(best, value);
  };
  for (const Experiments::Reached& site : experiments.sites) {
    raise(site.frame, Feature::kSuspicion, site.suspicion);
    raise(site.frame, Feature::kInTellingCalls, site.in_telling_calls);
    if (site.feeds_suspect) raise(site.frame, Feature::kFeedsSuspect, 1);
    if (site.feeds_damage) raise(site.frame, Feature::kFeedsDamage, 1);
  }
  for (const Evidence& clue : evidence) {
    const std::optional<Feature> feature = feature_of(clue.kind, failure);
    if (clue.frames.empty() || !feature) continue;
    const auto blamed = clue.frames.begin() + static_cast<std::ptrdiff_t>(clue.blamed);
    raise(*blamed, *feature, 1);
    const auto caller = std::find_if(blamed + 1, clue.frames.end(),
                                     [](const Frame& frame) { return !frame.is_accessor; });
    if (caller != clue.frames.end()) raise(*caller, Feature::kNearSymptom, kShareOfACaller);
  }
  // To feed a line is a weaker form of the evidence against that line, and does not add to it.
  for (auto& [key, line] : lines) {
    using enum Feature;
    Features& features = line.features;
    features[kFeedsSuspect] *= 1 - features[kStandsOut];
    features[kFeedsDamage] *= 1 - std::max(features[kWroteDamage], features[kNearSymptom]);
  }
  std::vector<Hypothesis> all;
  for (const auto& [frame, tried, macro] : experiments.repairs) {
    Features features = tried.features();
    if (const auto line = lines.find(key_of(frame, frame.line)); line != lines.end()) {
      for (std::size_t index = 0; index < features.values.size(); ++index)
        features.values[index] += kBesideARepair * line->second.features.values[index];
    }
    all.push_back({macro.value_or(frame), features, &tried});
  }
  for (const auto& [key, line] : lines) all.push_back(line);
  return all;
}

std::vector<RankedLine> rank_lines(const Failure& failure, const std::vector<Evidence>& evidence,
                                   const Experiments& experiments) {
  const auto is_direct = [&](const Evidence& clue) {
    return directness_of(clue, failure) >= Directness::kThreadEnd;
  };
  if (experiments.sites.empty() || std::ranges::any_of(evidence, is_direct))
    return rank_by_clues(failure, evidence);
  Ranking ranking;
  for (const Hypothesis& each : hypotheses_for(failure, evidence, experiments))
    ranking.add(each.frame, std::exp(double{each.features.score()}), each.repair);
  return ranking.take_best();
}

}  // namespace heapwright
