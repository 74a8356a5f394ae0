#include <gtest/gtest.h>

#include "diagnosis/repairs/repair.hpp"

namespace heapwright {
namespace {

constexpr SiteId kTest = 0;
constexpr SiteId kSize = 1;
constexpr SiteId kBlock = 2;

std::string text_for(const Repair& repair) {
  const SiteTable table{.sites = {{.kind = SiteKind::kComparison, .op = Operator::kBelow},
                                  {.kind = SiteKind::kAssignment, .name = 0},
                                  {.kind = SiteKind::kParameter, .name = 1}},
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
