#include "checker/contract/contract.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace heapwright {
namespace {

TEST(Term, AWeakerBasisNeverOutranksAStronger) {
  Term<int> term{1};
  term.guess(2);
  EXPECT_EQ(term.value, 2);
  term.settle(3, Basis::kStandard);
  term.guess(4);
  EXPECT_EQ(term.value, 3);
  term.state(5);
  term.settle(6, Basis::kStandard);
  EXPECT_EQ(term.value, 5);
  term.cap_at(4);
  EXPECT_EQ(term.value, 4);
  EXPECT_EQ(term.basis, Basis::kStated);
}

TEST(Contract, TheStandardYieldsToWhatWasStated) {
  Contract contract;
  contract.alignment.state(8);
  contract.no_zero_size.guess(true);
  contract.follow_c_standard();
  EXPECT_EQ(contract.alignment.value, 8U);
  EXPECT_FALSE(contract.no_zero_size);
  EXPECT_EQ(contract.no_zero_size.basis, Basis::kStandard);
}

TEST(Contract, OnlyCLetsASmallBlockBeLessAligned) {
  Contract contract;
  EXPECT_EQ(contract.alignment_for({Op::kMalloc, 0, 5}, 5), 16U);
  contract.follow_c_standard();
  EXPECT_EQ(contract.alignment_for({Op::kMalloc, 0, 5}, 5), 4U);
  EXPECT_EQ(contract.alignment_for({Op::kMemalign, 0, 5, 64}, 5), 64U);
}

RC_GTEST_PROP(Contract, PutsEveryRequestWithinReach,
              (std::uint64_t size, bool has_memalign, bool is_narrow, bool no_zero_size)) {
  Contract contract;
  for (const Op op : {Op::kMalloc, Op::kFree, Op::kRealloc}) contract.ops.add(op);
  if (has_memalign) contract.ops.add(Op::kMemalign);
  contract.pointer_bits = is_narrow ? 32 : 64;
  contract.no_zero_size.state(no_zero_size);
  const Op op = *rc::gen::element(Op::kMalloc, Op::kCalloc, Op::kAlignedAlloc, Op::kValloc,
                                  Op::kReallocArray, Op::kReallocNull, Op::kNew);
  const Call call = contract.within_reach({op, 3, size, 64});
  RC_ASSERT(contract.ops.has(call.op));
  RC_ASSERT(call.slot == 3U);
  RC_ASSERT(call.size <= contract.size_max());
  RC_ASSERT(call.size != 0U || !no_zero_size);
}

RC_GTEST_PROP(Contract, CutsPoolsThatNeitherTouchNorOverrun, ()) {
  Contract contract;
  contract.pools.state(*rc::gen::inRange<std::uint64_t>(2, kMostPools + 1));
  contract.pool_alignment.state(*rc::gen::element<std::uint64_t>(1, 16, kPageSize));
  contract.length_alignment.state(*rc::gen::element<std::uint64_t>(1, 64));
  contract.min_pool.state(*rc::gen::inRange<std::uint64_t>(1, 20000));
  const std::uint64_t length = contract.limit_for(*rc::gen::inRange<std::uint64_t>(0, kMiB));
  std::uint64_t end = 0;
  for (std::uint64_t number = 0; number < contract.pools; ++number) {
    const auto [start, bytes] = contract.piece_of_pool(number, length);
    RC_ASSERT(number == 0U || start > end);
    RC_ASSERT(start % contract.pool_alignment == 0U);
    RC_ASSERT(bytes >= contract.min_pool.value);
    end = start + bytes;
  }
  RC_ASSERT(end <= length);
}

}  // namespace
}  // namespace heapwright
