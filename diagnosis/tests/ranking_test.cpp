#include "diagnosis/ranking/ranking.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>

#include "diagnosis/spectrum/neighbours.hpp"
#include "diagnosis/spectrum/spectrum.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

using Numbers = std::vector<unsigned>;

unsigned any_below(unsigned bound) { return *rc::gen::resize(100, rc::gen::inRange(0U, bound)); }

template <typename Values>
Values shuffled(Values values) {
  for (auto left = static_cast<unsigned>(values.size()); left > 1; --left)
    std::swap(values[left - 1], values[any_below(left)]);
  return values;
}

// A run's bit N is set if it covers place N.
Spectrum spectrum_of(const Numbers& failing, const Numbers& passing) {
  Spectrum spectrum(4);
  for (const Numbers* runs : {&failing, &passing}) {
    for (const unsigned run : *runs)
      spectrum.add_run(runs == &failing,
                       [run](std::size_t place) { return (run >> place & 1) != 0; });
  }
  return spectrum;
}

std::vector<float> suspicions_in(const Spectrum& spectrum) {
  return {spectrum.suspicion(0), spectrum.suspicion(1), spectrum.suspicion(2),
          spectrum.suspicion(3)};
}

TEST(Spectrum, SuspicionIsTheOchiaiCoefficient) {
  const Spectrum spectrum = spectrum_of({0b0111, 0b0011}, {0b1110, 0b1010});
  EXPECT_FLOAT_EQ(spectrum.suspicion(0), 1);
  EXPECT_FLOAT_EQ(spectrum.suspicion(1), 2 / std::sqrt(2.0F * 4));
  EXPECT_FLOAT_EQ(spectrum.suspicion(2), 1 / std::sqrt(2.0F * 2));
  EXPECT_FLOAT_EQ(spectrum.suspicion(3), 0);
  EXPECT_EQ(spectrum.outstanding(suspicions_in(spectrum)), std::vector<std::size_t>{0});
}

TEST(Spectrum, NothingStandsOutUnlessItTellsTheRunsApart) {
  for (const Spectrum& spectrum : {spectrum_of({0b11, 0b11}, {0b11}), spectrum_of({0b1, 0b11}, {}),
                                   spectrum_of({}, {0b1}), spectrum_of({}, {})})
    EXPECT_TRUE(spectrum.outstanding(suspicions_in(spectrum)).empty());
}

TEST(Spectrum, AFailingRunRaisesWhatItCoversAndAPassingRunLowersIt) {
  EXPECT_TRUE(rc::check([] {
    const auto failing = *rc::gen::arbitrary<Numbers>();
    const auto passing = *rc::gen::arbitrary<Numbers>();
    const auto with_one_more = [](Numbers runs) {
      runs.push_back(1);
      return runs;
    };
    const float before = spectrum_of(failing, passing).suspicion(0);
    RC_ASSERT(before >= 0.0F && before <= 1.0F);
    RC_ASSERT(spectrum_of(shuffled(failing), shuffled(passing)).suspicion(0) == before);
    RC_ASSERT(spectrum_of(with_one_more(failing), passing).suspicion(0) >= before);
    RC_ASSERT(spectrum_of(failing, with_one_more(passing)).suspicion(0) <= before);
  }));
}

TEST(Neighbours, KeepToTheExamplesEdgeCasesAndRepeatLikeIt) {
  Counterexample example{{{Op::kMalloc, 0, 0}, {Op::kMalloc, 1, 40}, {Op::kRepeat}},
                         {Kind::kUnboundedGrowth, ""}};
  example.failure.level = Level::kEdge;
  Contract contract;
  for (const Op op : {Op::kMalloc, Op::kFree, Op::kRealloc, Op::kRepeat}) contract.ops.add(op);
  Neighbours neighbours(example, contract);
  unsigned made = 0;
  for (unsigned sample = 0; sample < 300; ++sample) {
    const Sequence calls = neighbours.sample();
    if (calls.empty()) continue;
    ++made;
    EXPECT_EQ(calls.back().op, Op::kRepeat);
    for (const Call& call : calls) {
      const bool is_as_in_example = call.op == Op::kMalloc && call.size == 0;
      EXPECT_TRUE(is_as_in_example || edge_of(call, contract.size_max()) == Edge::kNone);
    }
  }
  EXPECT_GT(made, 200U);
}

Frame at(unsigned line, bool is_accessor = false) { return {"f", "mm.c", line, is_accessor}; }

Evidence clue_at(ClueKind kind, unsigned line) { return {kind, {at(line)}}; }

Failure crash() { return {Kind::kCrash, ""}; }

Numbers lines_of(const std::vector<RankedLine>& ranked) {
  Numbers lines;
  for (const RankedLine& line : ranked) lines.push_back(line.frame.line);
  return lines;
}

struct Case {
  std::vector<Evidence> clues;
  Experiments experiments;

  std::vector<RankedLine> ranked() const { return rank_lines(crash(), clues, experiments); }
};

ClueKind any_kind() {
  return static_cast<ClueKind>(any_below(static_cast<unsigned>(ClueKind::kSwitch) + 1));
}

// It has eight lines at most, so all of them are ranked.
Case any_case(unsigned spacing) {
  const auto any_line = [&] { return 1 + spacing * any_below(8); };
  Case made;
  for (unsigned count = any_below(12); count > 0; --count)
    made.clues.push_back({any_kind(), {at(any_line()), at(any_line())}});
  if (any_below(2) == 0) return made;
  for (unsigned count = 1 + any_below(12); count > 0; --count) {
    const Frame frame = at(any_line());
    made.experiments.sites.push_back({frame, static_cast<float>(any_below(9)) / 8});
    if (any_below(2) == 0)
      made.experiments.repairs.push_back(
          {frame, {.repair = {}, .mended = static_cast<float>(any_below(5)) / 4}});
  }
  return made;
}

TEST(Ranking, DoesNotDependOnTheOrderOfTheEvidence) {
  EXPECT_TRUE(rc::check([] {
    const Case one = any_case(1 + any_below(3));
    const Case other{shuffled(one.clues),
                     {shuffled(one.experiments.sites), shuffled(one.experiments.repairs)}};
    RC_ASSERT(lines_of(one.ranked()) == lines_of(other.ranked()));
  }));
}

TEST(Ranking, GivesLinesThatLieApartAndChancesThatSumToAtMostOne) {
  EXPECT_TRUE(rc::check([] {
    const std::vector<RankedLine> ranked = any_case(1 + any_below(3)).ranked();
    double sum = 0;
    for (const RankedLine& line : ranked) sum += line.chance;
    RC_ASSERT(sum <= 1 + 1e-9);
    Numbers lines = lines_of(ranked);
    std::sort(lines.begin(), lines.end());
    for (std::size_t index = 1; index < lines.size(); ++index)
      RC_ASSERT(lines[index] - lines[index - 1] > 2U);
  }));
}

TEST(Ranking, MoreEvidenceAgainstALineNeverLowersIt) {
  EXPECT_TRUE(rc::check([] {
    Case made = any_case(10);
    const Numbers before = lines_of(made.ranked());
    RC_PRE(!before.empty());
    const unsigned place = any_below(static_cast<unsigned>(before.size()));
    const unsigned line = before[place];
    made.clues.push_back(clue_at(any_kind(), line));
    if (!made.experiments.sites.empty() && any_below(2) == 0)
      made.experiments.repairs.push_back({at(line), {}});
    const Numbers after = lines_of(made.ranked());
    RC_ASSERT(std::find(after.begin(), after.end(), line) <= after.begin() + place);
  }));
}

TEST(Ranking, WithoutExperimentsTheMostDirectClueIsFirst) {
  const std::vector clues{clue_at(ClueKind::kTrusted, 10),   clue_at(ClueKind::kSuspect, 20),
                          clue_at(ClueKind::kStopped, 30),   clue_at(ClueKind::kBadWrite, 40),
                          clue_at(ClueKind::kOtherSide, 50), clue_at(ClueKind::kOtherSide, 50),
                          clue_at(ClueKind::kCause, 60),     clue_at(ClueKind::kSwitch, 70)};
  EXPECT_EQ(lines_of(rank_lines(crash(), clues)), (Numbers{60, 50, 40, 30, 20, 10}));
  Failure in_checker = crash();
  in_checker.in_checker = true;
  EXPECT_EQ(lines_of(rank_lines(in_checker, {clues[1], clues[2]})), (Numbers{20, 30}));
}

TEST(Ranking, ARepairThatMendsEverythingOutweighsTheSymptomButNotDirectEvidence) {
  const Experiments experiments{{{at(10), 0.8F}, {at(20), 0.8F}, {at(30), 0.8F}},
                                {{at(20), {.repair = {}, .mended = 1}}}};
  const std::vector<RankedLine> ranked =
      rank_lines(crash(), {clue_at(ClueKind::kStopped, 10)}, experiments);
  EXPECT_EQ(lines_of(ranked), (Numbers{20, 10, 30}));
  EXPECT_GT(ranked[0].chance, 0.99);
  EXPECT_EQ(ranked[0].repair, &experiments.repairs[0].tried);
  for (const ClueKind kind : {ClueKind::kCause, ClueKind::kWrap, ClueKind::kThreadEnd})
    EXPECT_EQ(rank_lines(crash(), {clue_at(kind, 30)}, experiments)[0].frame.line, 30U);
}

TEST(Evidence, BlamesTheCallerOfAnAccessorUnlessItsArithmeticWraps) {
  const Explanation explanation{.outcome = {crash()},
                                .clues = {{ClueKind::kBadWrite, 0, "", {1, 2, 3}},
                                          {ClueKind::kWrap, 0, "", {1, 2, 3}},
                                          {ClueKind::kStopped, 0, "", {}}},
                                .suspects = {1}};
  const std::vector<Evidence> evidence = evidence_from(explanation, [](const Stack& stack) {
    std::vector<Frame> frames;
    for (const std::uint64_t place : stack)
      frames.push_back(at(static_cast<unsigned>(place), place == 1));
    return frames;
  });
  ASSERT_EQ(evidence.size(), 3U);
  EXPECT_EQ(evidence[0].blamed, 1U);
  EXPECT_EQ(evidence[1].blamed, 0U);
  EXPECT_EQ(evidence[2].kind, ClueKind::kSuspect);
}

}  // namespace
}  // namespace heapwright
