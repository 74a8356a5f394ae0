#include <gtest/gtest.h>

#include "diagnosis/repairs/repair.hpp"
#include "diagnosis/repairs/shape.hpp"
#include "diagnosis/repairs/slice.hpp"

namespace heapwright {
namespace {

constexpr SiteId kTest = 0;
constexpr SiteId kSize = 1;
constexpr SiteId kBlock = 2;

std::string text_for(const Repair& repair) {
  const SiteTable table{.sites = {{.kind = SiteKind::kComparison, .op = Operator::kBelow},
                                  {.kind = SiteKind::kAssignment, .name = 0},
                                  {.kind = SiteKind::kParameter, .is_pointer = true, .name = 1}},
                        .functions = {{.name = "unlist"}},
                        .names = {"size", "p"}};
  return text_of(repair, table);
}

TEST(RepairText, NamesAChangeByWhatItDoes) {
  EXPECT_EQ(text_for({kTest, Edit::kOperator, Operator::kEqual}), "using == in place of <");
  EXPECT_EQ(text_for({kTest, Edit::kConstant}), "making its test with < always false");
  EXPECT_EQ(text_for({kSize, Edit::kAdjust, Operator::kAdd, {Operand{8}}}),
            "making size larger by 8");
  EXPECT_EQ(text_for({kSize, Edit::kAdjust, Operator::kAdd, {Operand{UINT64_MAX}}}),
            "making size smaller by 1");
  EXPECT_EQ(text_for({kSize, Edit::kClamp, Operator::kMaximum, {Operand{32}}}),
            "keeping size at least 32");
  EXPECT_EQ(text_for({kBlock, Edit::kAdjust, Operator::kAdd, {Operand{UINT64_MAX - 3}}}),
            "moving p back by 4 bytes");
  EXPECT_EQ(text_for({kSize, Edit::kVariable, Operator::kRight, {Operand{8, kBlock, 8}}}),
            "reading size from (char*)p + 8");
}

TEST(Shape, OnlyOperatorsThatAreOftenConfusedUndoASlip) {
  const SiteTable table{
      .sites = {{.kind = SiteKind::kEntry}, {.kind = SiteKind::kArithmetic, .op = Operator::kAnd}},
      .functions = {{.name = "size_of", .end_site = 2}},
      .names = {}};
  const auto shape_with = [&](Operator op) {
    return shape_of({1, Edit::kOperator, op}, table, Level::kCore);
  };
  EXPECT_TRUE(shape_with(Operator::kOr).undoes_a_slip);
  EXPECT_FALSE(shape_with(Operator::kOr).is_unnatural);
  EXPECT_FALSE(shape_with(Operator::kDivide).undoes_a_slip);
  EXPECT_TRUE(shape_with(Operator::kDivide).is_unnatural);
}

// a = 1; unused = 2; b = a; return b;
TEST(Slice, FollowsVariablesBackAndLeavesOtherAssignmentsOut) {
  using enum SiteKind;
  const SiteTable table{.sites = {{.kind = kEntry},
                                  {.kind = kStatement, .line = 1},
                                  {.kind = kAssignment, .line = 1, .slot = 2},
                                  {.kind = kStatement, .line = 2},
                                  {.kind = kAssignment, .line = 2, .slot = 4},
                                  {.kind = kStatement, .line = 3},
                                  {.kind = kRead, .line = 3, .slot = 2},
                                  {.kind = kAssignment, .line = 3, .slot = 7},
                                  {.kind = kStatement, .line = 4},
                                  {.kind = kRead, .line = 4, .slot = 7}},
                        .functions = {{.name = "f", .end_site = 10}},
                        .names = {}};
  EXPECT_EQ(assignments_behind(9, table), (std::set<SiteId>{2, 7}));
  EXPECT_TRUE(assignments_behind(4, table).empty());
}

TEST(RepairText, SaysWhatIsMissing) {
  EXPECT_EQ(text_for({.site = kSize, .edit = Edit::kCall, .function = 0}),
            "a call of unlist is missing here. Adding it");
  EXPECT_EQ(text_for({kSize, Edit::kStore, Operator::kRight, {Operand{8, kBlock}}}),
            "a store is missing here, to (char*)p + 8. Adding it");
  EXPECT_EQ(text_for({kSize, Edit::kStore, Operator::kRight, {Operand{8, kBlock, 8}}}),
            "a store is missing here, to a block that p links to. Adding it");
}

}  // namespace
}  // namespace heapwright
