#include <gtest/gtest.h>

#include "fuzz/shrinking/shrinker.hpp"
#include "fuzz/tests/spaces.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kKeptSize = 24;
constexpr Slot kKeptBlocks = 300;

// Fails once exactly that many blocks of that size are live, and no others. So a stretch can only
// go if none of its frees belongs to an earlier block.
std::optional<Failure> run_counting_blocks(const Sequence& calls) {
  std::vector<std::uint64_t> sizes(slot_count(calls));
  std::size_t kept = 0;
  std::size_t others = 0;
  for (std::size_t index = 0; index < calls.size(); ++index) {
    const Call& call = calls[index];
    if (requests_memory(call)) sizes[call.slot] = call.size;
    if (!info(call.op).has_slot) continue;
    std::size_t& count = sizes[call.slot] == kKeptSize ? kept : others;
    count = requests_memory(call) ? count + 1 : count - 1;
    if (kept != kKeptBlocks || others != 0) continue;
    Failure failure{Kind::kCrash, ""};
    failure.call = index;
    return failure;
  }
  return std::nullopt;
}

// Between two kept blocks, 40 others are allocated. Each is freed 100 blocks later.
template <typename SizeOf>
Sequence kept_blocks_among_others(SizeOf size_of) {
  constexpr Slot kOthers = 40;
  constexpr Slot kLag = 100;
  Sequence calls;
  for (Slot other = 0; other < kKeptBlocks * kOthers + kLag; ++other) {
    if (other < kKeptBlocks * kOthers) {
      if (other % kOthers == 0) calls.push_back({Op::kMalloc, other / kOthers, kKeptSize});
      calls.push_back({Op::kMalloc, kKeptBlocks + other, size_of(other)});
    }
    if (other >= kLag) calls.push_back({Op::kFree, kKeptBlocks + other - kLag});
  }
  return normalised(calls);
}

std::size_t length_after(std::size_t runs, const Sequence& calls) {
  const SearchSpace space = space_without({});
  Shrinker shrinker(
      {calls, run_counting_blocks(calls).value()}, space,
      [&](const Sequence& tried) {
        --runs;
        return run_counting_blocks(tried);
      },
      [&] { return runs > 0; });
  shrinker.remove_calls();
  return shrinker.best().calls.size();
}

TEST(BulkShrinking, TakesBlocksOutWithTheirFrees) {
  Random random(1);
  const Sequence calls = kept_blocks_among_others([&](Slot) { return random.between(32, 4000); });
  ASSERT_GT(calls.size(), 24'000U);
  EXPECT_LE(length_after(200, calls), kKeptBlocks + 20);
}

TEST(BulkShrinking, ShortensARepeatedStretchInAFewRuns) {
  Sequence calls;
  for (Slot round = 0; round < 10'000; ++round) {
    calls.push_back({Op::kMalloc, round, 100U + round % 3});
    calls.push_back({Op::kFree, round});
  }
  for (Slot kept = 0; kept < kKeptBlocks; ++kept) calls.push_back({Op::kMalloc, 0, kKeptSize});
  EXPECT_LE(length_after(12, normalised(calls)), kKeptBlocks + 12);
}

}  // namespace
}  // namespace heapwright
