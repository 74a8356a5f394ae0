#include "checker/contract/lifetimes.hpp"

#include <gtest/gtest.h>

namespace heapwright {
namespace {

Contract contract_with(std::initializer_list<Op> ops) {
  Contract contract;
  for (const Op op : ops) contract.ops.add(op);
  return contract;
}

TEST(AsPlayed, AStackFreesItsNewestBlock) {
  Contract contract = contract_with({Op::kMalloc, Op::kFree});
  contract.shape.frees_in_reverse.state(true);
  const Sequence two{{Op::kMalloc, 0, 8}, {Op::kMalloc, 1, 8}};
  EXPECT_EQ(as_played(contract, {two[0], two[1], {Op::kFree, 0}, {Op::kFree, 1}}),
            (Sequence{two[0], two[1], {Op::kFree, 1}, {Op::kFree, 0}}));
}

TEST(AsPlayed, AMarkShieldsOlderBlocksAndARewindEndsNewerOnes) {
  const Contract contract = contract_with({Op::kMalloc, Op::kFree, Op::kMark, Op::kRewind});
  const Sequence calls{{Op::kRewind},  {Op::kMalloc, 0, 8}, {Op::kMark},   {Op::kMalloc, 1, 8},
                       {Op::kFree, 0}, {Op::kRewind},       {Op::kFree, 1}};
  EXPECT_EQ(as_played(contract, calls),
            (Sequence{{Op::kMalloc, 0, 8}, {Op::kMark}, {Op::kMalloc, 1, 8}, {Op::kRewind}}));
}

TEST(AsPlayed, AFixedPoolHasTheBlockSizeOfItsFirstLine) {
  Contract contract = contract_with({Op::kMalloc, Op::kFree, Op::kBlocks});
  contract.shape.block_size.guess(kUsualBlockSize);
  contract.shape.takes_block_size.state(true);
  contract.shape.block_size_step.guess(8);
  const Sequence calls{
      {Op::kBlocks, 0, 12, 5}, {Op::kMemalign, 0, 999, 64}, {Op::kBlocks, 0, 1, 1}};
  EXPECT_EQ(as_played(contract, calls),
            (Sequence{{Op::kBlocks, 0, 16, kUsualBlockCount}, {Op::kMalloc, 0, 16}}));
}

TEST(AsPlayed, OnlyPowersOfTwoWithinTheLimitAreAlignments) {
  Contract contract = contract_with({Op::kMalloc, Op::kMemalign});
  contract.alignment.state(1);
  contract.shape.malloc_takes_alignment.state(true);
  contract.shape.no_bad_alignment.state(true);
  contract.shape.max_alignment.state(64);
  EXPECT_EQ(
      as_played(contract,
                {{Op::kMemalign, 0, 8, 0}, {Op::kMemalign, 1, 8, 24}, {Op::kMemalign, 2, 8, 4096}}),
      (Sequence{{Op::kMalloc, 0, 8}, {Op::kMemalign, 1, 8, 16}, {Op::kMemalign, 2, 8, 64}}));
}

TEST(Units, SizesAreRoundedUpAndNeverWrap) {
  ShapeTerms shape;
  shape.size_unit.state(24);
  EXPECT_EQ(shape.argument_for(25), 2U);
  EXPECT_EQ(shape.bytes_for(25), 48U);
  EXPECT_GT(shape.bytes_for(UINT64_MAX), UINT64_MAX - 24);
  shape.size_unit.state(4096);
  shape.sizes_are_orders.state(true);
  EXPECT_EQ(shape.argument_for(1), 0U);
  EXPECT_EQ(shape.argument_for(8193), 2U);
  EXPECT_EQ(shape.bytes_for(8193), 16384U);
  EXPECT_EQ(shape.bytes_for(UINT64_MAX), std::uint64_t{1} << 63);
}

TEST(Spellings, AFreeIsToldWhatItsBlockWasLastAskedWith) {
  Contract contract;
  contract.shape.realloc_keeps_alignment.state(true);
  contract.shape.spellings.set(Op::kMemalign, "pool.allocate($size, $alignment)");
  contract.shape.spellings.set(Op::kFree, "pool.deallocate($block, $old_size, $alignment)");
  const Sequence calls{{Op::kMemalign, 0, 24, 32}, {Op::kRealloc, 0, 100}, {Op::kFree, 0}};
  EXPECT_EQ(statement_at(contract, calls, 0), "p0 = pool.allocate(24, 32)");
  EXPECT_EQ(statement_at(contract, calls, 1), "p0 = realloc(p0, 100)");
  EXPECT_EQ(statement_at(contract, calls, 2), "pool.deallocate(p0, 100, 32)");
}

}  // namespace
}  // namespace heapwright
