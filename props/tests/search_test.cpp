#include <gtest/gtest.h>

#include <set>

#include "fuzz/sequences/heap_state.hpp"
#include "fuzz/shrinking/shrinker.hpp"
#include "heapwright/mm.h"
#include "runtime/executor/executor.hpp"
#include "runtime/loading/production_target.hpp"

namespace heapwright {
namespace {

std::uint64_t count_by_brute_force(const Alphabet& alphabet, const StateProbe& probe,
                                   const Sequence& so_far, std::size_t depth,
                                   std::set<std::uint64_t>& reached) {
  const HeapState state = probe(so_far).value();
  reached.insert(state.fingerprint);
  if (depth == 0) return 0;
  std::uint64_t count = 0;
  for (const Sequence& step : alphabet.steps_from(so_far, state)) {
    Sequence calls = so_far;
    calls.insert(calls.end(), step.begin(), step.end());
    count += 1 + count_by_brute_force(alphabet, probe, calls, depth - 1, reached);
  }
  return count;
}

TEST(ExhaustiveSearch, CoversWhatBruteForceDoesWithFewerRuns) {
  Executor executor(production_target());
  std::set<std::uint64_t> probed;
  std::uint64_t runs = 0;
  const StateProbe probe = [&](const Sequence& calls) {
    ++runs;
    std::optional<HeapState> state = state_after(executor, calls);
    probed.insert(state->fingerprint);
    return state;
  };
  const Alphabet alphabet{{8, 24, 600}, true, true};
  const Exhausted covered = search_exhaustively(alphabet, 4, probe, [] { return true; });
  const std::set<std::uint64_t> searched = probed;
  EXPECT_LT(runs, covered.sequences);

  std::set<std::uint64_t> reached;
  EXPECT_EQ(covered.depth, 4U);
  EXPECT_EQ(covered.sequences, count_by_brute_force(alphabet, probe, {}, 4, reached));
  EXPECT_EQ(searched, reached);
}

TEST(Shrinker, RemovesCallsAndLowersSizesUntilNothingMoreCanGo) {
  Target target = production_target();
  target.entry.realloc = [](void* block, std::size_t size) {
    auto* resized = static_cast<char*>(mm_realloc(block, size));
    if (resized != nullptr && size >= 1000) resized[0] ^= 1;
    return static_cast<void*>(resized);
  };
  Executor executor(target);
  const auto run = [&](const Sequence& calls) { return executor.run(calls).failure; };
  Sequence calls;
  for (Slot slot = 0; slot < 200; ++slot) calls.push_back({Op::kCalloc, slot, slot + 1, 3});
  calls.push_back({Op::kRealloc, 77, 54321});

  const SearchSpace space{target.contract, target.contract.ops, Level::kCore};
  Shrinker shrinker({calls, run(calls).value()}, space, run, [] { return true; });
  shrinker.shrink();
  EXPECT_EQ(shrinker.best().calls, (Sequence{{Op::kMalloc, 0, 1}, {Op::kRealloc, 0, 1000}}));
  EXPECT_EQ(shrinker.best().failure.kind, Kind::kReallocData);
}

}  // namespace
}  // namespace heapwright
