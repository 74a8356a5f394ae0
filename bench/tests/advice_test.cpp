#include <gtest/gtest.h>

#include "bench/advice/account_text.hpp"
#include "bench/advice/estimates.hpp"

namespace heapwright {
namespace {

TEST(Estimates, AnAllocatorGainsNoMoreThanTheDesignAndDoesNotOvertakeIt) {
  EXPECT_DOUBLE_EQ(util_by_analogy(0.25, 0.5, 0.75), 0.5);
  EXPECT_DOUBLE_EQ(util_by_analogy(0.6, 0.5, 0.75), 0.75);
  EXPECT_DOUBLE_EQ(util_by_analogy(0.9, 0.5, 0.75), 0.9);
}

TEST(Estimates, ALossCountsInTheSameWay) {
  EXPECT_DOUBLE_EQ(util_by_analogy(1, 0.75, 0.5), 0.75);
  EXPECT_DOUBLE_EQ(util_by_analogy(0.6, 0.75, 0.5), 0.5);
  EXPECT_DOUBLE_EQ(util_by_analogy(0.25, 0.75, 0.5), 0.25);
}

TEST(Estimates, SavedBytesRaiseUtilisationUpToOne) {
  EXPECT_DOUBLE_EQ(util_without(0.25, 1000, 500), 0.5);
  EXPECT_DOUBLE_EQ(util_without(0.25, 1000, 900), 1);
  EXPECT_DOUBLE_EQ(util_without(0.25, 1000, 1000), 1);
  EXPECT_DOUBLE_EQ(util_without(0.25, 0, 0), 0.25);
}

TEST(Estimates, TimeIsStepsAndCopying) {
  TraceProfile profile;
  EXPECT_DOUBLE_EQ(share_of_time(profile, 0.5, 0), 1);
  profile.steps = 100;
  profile.copying.bytes = 3200;
  EXPECT_DOUBLE_EQ(share_of_time(profile, 0.5, 0), 0.75);
  EXPECT_DOUBLE_EQ(share_of_time(profile, 1, 3200), 0.5);
}

std::string ending_with(std::vector<Change> changes, std::optional<double> throughput_points = 40) {
  const Trace trace;
  ScoreAccount account;
  account.score.util = 0.5;
  account.score.util_points = 30;
  account.score.throughput_points = throughput_points;
  account.traces.push_back({&trace, {"t.rep", "t.rep"}, {}});
  account.changes = std::move(changes);
  const std::string text = account_text(account);
  return text.substr(text.rfind("\n\n") + 2);
}

Change change(const char* advice, double points, double util, double speedup = 1) {
  return {"name", advice, "counts", points, util, speedup, {"t.rep"}};
}

TEST(AccountText, EndsWithTheTwoBestChanges) {
  EXPECT_EQ(ending_with({change("A.", 6, 0.6), change("B.", 3, 0.55, 2), change("C.", 1, 0.52)}),
            "What would gain most, each change by itself:\n"
            "  1. About 6.0 points:\n     A.\n     utilisation 50.0% to 60.0%; most on t.rep\n"
            "     worked out from counts\n"
            "  2. About 3.0 points:\n     B.\n"
            "     utilisation 50.0% to 55.0%; 2.0 times as fast; most on t.rep\n"
            "     worked out from counts\n");
}

TEST(AccountText, NamesWhatTheScoreDoesNotReward) {
  const std::vector changes{change("Room.", 0, 0.54), change("Speed.", 0, 0.5, 9)};
  const std::string text = ending_with(changes);
  EXPECT_NE(text.find("gains no points by itself:\n     Room."), std::string::npos);
  EXPECT_NE(text.find("For speed, though it gains no points:\n     Speed."), std::string::npos);
  EXPECT_NE(ending_with(changes, std::nullopt).find("points are not known here:\n     Speed."),
            std::string::npos);
}

TEST(AccountText, RecommendsNoLoss) {
  EXPECT_EQ(ending_with({change("Worse.", -1, 0.48)}),
            "None of the textbook's changes would gain on these traces.\n");
}

}  // namespace
}  // namespace heapwright
