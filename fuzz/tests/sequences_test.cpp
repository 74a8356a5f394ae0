#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/exhaustive.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "fuzz/tests/spaces.hpp"

namespace heapwright {
namespace {

Sequence arbitrary_calls(Random& random) {
  Sequence calls(random.below(60));
  for (Call& call : calls) {
    call = {static_cast<Op>(random.below(kOps.size())), static_cast<Slot>(random.below(4)),
            random.up_to_bits(63) - 1, random.up_to_bits(8)};
  }
  return calls;
}

RC_GTEST_PROP(Confine, LeavesAValidProgramOfTheContractAndTheLevel, (std::uint64_t seed)) {
  Random random(seed);
  const SearchSpace space = random_space(random);
  const Sequence calls = space.confine(arbitrary_calls(random));
  RC_ASSERT(has_only(calls, space.ops));
  RC_ASSERT(calls == normalised(calls));
  RC_ASSERT(space.level > Level::kCore || !contains(calls, Op::kRefuse));
  for (const Call& call : calls)
    RC_ASSERT(space.level == Level::kEdge || edge_of(call, UINT64_MAX) == Edge::kNone);
}

TEST(Confine, DropsOnlyWhatTheContractRulesOut) {
  SearchSpace space = space_without({});
  const Sequence calls{{Op::kMalloc, 0, 8}, {Op::kFreeNull}, {Op::kMalloc, 1, 0}, {Op::kFree, 1}};
  EXPECT_EQ(space.confine(calls), calls);
  space.contract.no_zero_size.state(true);
  EXPECT_EQ(space.confine(calls), slice(calls, 0, 2));
  space.contract.no_null_block.state(true);
  EXPECT_EQ(space.confine(calls), slice(calls, 0, 1));
}

RC_GTEST_PROP(Generators, UseOnlyTheContractsOperations, (std::uint64_t seed)) {
  Random random(seed);
  const SearchSpace space = random_space(random);
  const Sequence calls = random_sequence(space, random);
  RC_ASSERT(has_only(calls, space.ops));
  RC_ASSERT(has_only(mutate(calls, space, random), space.ops));
  RC_ASSERT(has_only(cross_over(calls, arbitrary_calls(random), space, random), space.ops));
}

TEST(Generators, NeedNoFree) {
  const SearchSpace space = space_without({Op::kFree});
  for (const Sequence& calls : sweeps_of(space)) ASSERT_FALSE(contains(calls, Op::kFree));
  const Alphabet alphabet{.sizes = {8}, .frees = false};
  EXPECT_EQ(alphabet.steps_from({{Op::kMalloc, 0, 8}}, {0, {0}}),
            (std::vector<Sequence>{{{Op::kMalloc, 1, 8}}}));
}

TEST(Sweeps, GiveAPoolWithALockThreadsAndALength) {
  SearchSpace space = threaded_pool();
  space.level = Level::kCore;
  std::vector<Sequence> threaded = sweeps_of(space);
  std::erase_if(threaded, [](const Sequence& calls) { return !has_schedule(calls); });
  const auto with_length = std::count_if(threaded.begin(), threaded.end(), [](const auto& calls) {
    return calls.front().op == Op::kLimit;
  });
  EXPECT_GT(with_length, std::ssize(threaded) / 2);
}

TEST(Sweeps, TakeTurnsAmongTheCostlyProbes) {
  SearchSpace space = space_without({Op::kThreads});
  space.level = Level::kCore;
  const std::vector<Sequence> sweeps = sweeps_of(space);
  const auto repeats = [](const Sequence& calls) { return contains(calls, Op::kRepeat); };
  const auto ends_threads = [&](const Sequence& calls) {
    return repeats(calls) && contains(calls, Op::kThreadExit);
  };
  const auto first = std::ranges::find_if(sweeps, ends_threads);
  ASSERT_NE(first, sweeps.end());
  // Until then, no mix of control lines has had a second turn.
  std::set<std::uint64_t> mixes;
  for (auto calls = sweeps.begin(); calls != first; ++calls) {
    OpSet controls;
    for (const Call& call : *calls) {
      if (role_of(call) == Role::kControls) controls.add(call.op);
    }
    EXPECT_TRUE(!repeats(*calls) || mixes.insert(controls.bits()).second);
  }
}

TEST(Sweeps, RefuseMappingsOnlyWhereThereAreAny) {
  SearchSpace space = space_without({Op::kThread});
  space.level = Level::kExhaustion;
  const std::size_t without = sweeps_of(space).size();
  space.contract.supply.maps = true;
  EXPECT_GT(sweeps_of(space).size(), without);
}

// Shrinks for a made-up allocator, which crashes in the first call after which `is_broken` holds.
template <typename Predicate>
Sequence shrunk(const Sequence& calls, const SearchSpace& space, Predicate is_broken) {
  const auto run = [&](const Sequence& candidate) -> std::optional<Failure> {
    EXPECT_TRUE(has_only(candidate, space.ops));
    for (std::size_t index = 0; index < candidate.size(); ++index) {
      if (!is_broken(std::span(candidate).first(index + 1))) continue;
      Failure failure{Kind::kCrash, "", ""};
      failure.call = index;
      return failure;
    }
    return std::nullopt;
  };
  Shrinker shrinker({calls, run(calls).value()}, space, run, [] { return true; });
  shrinker.shrink();
  shrinker.perturb(10);
  return shrinker.best().calls;
}

using Calls = std::span<const Call>;

RC_GTEST_PROP(Shrinker, FindsTheOneCallAndTheLeastSizeThatFail, (std::uint64_t seed)) {
  Random random(seed);
  SearchSpace space = random_space(random);
  space.level = Level::kCore;
  space.ops.remove(Op::kRepeat);
  const std::uint64_t least = random.between(100, 5000);
  const Sequence calls =
      normalised(joined(random_sequence(space, random, 10), {{Op::kMalloc, 0, 9000}}));
  const auto is_broken = [&](Calls made) {
    return requests_memory(made.back()) && requested_bytes(made.back()) >= least;
  };
  RC_ASSERT(shrunk(calls, space, is_broken) == (Sequence{{Op::kMalloc, 0, least}}));
}

TEST(Shrinker, ReplacesTheCallsThatFillAHeapByOne) {
  Sequence calls;
  for (Slot slot = 0; slot < 100; ++slot) calls.push_back({Op::kMalloc, slot, 100});
  const auto is_full = [](Calls made) {
    std::uint64_t bytes = 0;
    for (const Call& call : made) bytes += requests_memory(call) ? call.size : 0;
    return bytes >= 10'000;
  };
  EXPECT_EQ(shrunk(calls, space_without({}), is_full), (Sequence{{Op::kMalloc, 0, 10'000}}));
}

TEST(Shrinker, KeepsThePauseOfARaceAndDropsTheThreadsThatItDoesNotNeed) {
  const Sequence calls{{Op::kThread, 0, 5}, {Op::kMalloc, 0, 40}, {Op::kThread, 0, 3},
                       {Op::kPause, 0, 7},  {Op::kMalloc, 1, 40}, {Op::kThread, 0, 4},
                       {Op::kMalloc, 2, 40}};
  const auto races = [](Calls made) {
    if (made.size() < 4) return false;
    const Calls last = made.last(4);
    return last[0] == Call{Op::kPause, 0, 7} && last[1].op == Op::kMalloc &&
           last[2].op == Op::kThread && last[2].size > 1 && last[3].op == Op::kMalloc;
  };
  EXPECT_EQ(
      shrunk(calls, space_without({}), races),
      (Sequence{
          {Op::kPause, 0, 7}, {Op::kMalloc, 0, 1}, {Op::kThread, 0, 2}, {Op::kMalloc, 1, 1}}));
}

}  // namespace
}  // namespace heapwright
