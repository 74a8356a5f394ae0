#include <fmt/format.h>

#include "checker/contract/lifetimes.hpp"
#include "fuzz/engines/engines.hpp"
#include "fuzz/sequences/heap_state.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxDepth = 12;
constexpr std::uint64_t kPoolLength = 32 * kKiB;

std::vector<std::uint64_t> sizes_of_shape(const Contract& contract,
                                          std::vector<std::uint64_t> sizes) {
  for (std::uint64_t& size : sizes) size = contract.within_reach({Op::kMalloc, 0, size}).size;
  sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
  return sizes;
}

Sequence lines_of_shape(const SearchSpace& space) {
  Sequence lines{{Op::kMark}, {Op::kRewind}, {Op::kReset}, {Op::kDestroy}};
  std::erase_if(lines, [&](const Call& line) { return !space.ops.has(line.op); });
  return lines;
}

// A state that is merged with no other.
HeapState state_of_its_own(const Sequence& calls, std::uint64_t number) {
  HeapState state{2 * number, {}};
  for (const Call& call : calls) {
    if (ends_all_blocks(call)) state.live.clear();
    if (role_of(call) == Role::kAllocates) state.live.push_back(call.slot);
    if (frees_block(call)) std::erase(state.live, call.slot);
  }
  return state;
}

}  // namespace

std::string run_exhaustive_search(Runner& runner, FuzzDriver& driver) {
  const SearchSpace& space = driver.space();
  const Contract& contract = space.contract;
  if (contract.keeps_caches) return "not run: a library's state cannot be seen";
  const Sequence setup =
      contract.has_pool() ? Sequence{{Op::kLimit, 0, contract.min_pool + kPoolLength}} : Sequence{};
  const std::vector<std::uint64_t> sizes = sizes_of_shape(
      contract, runner.in_child([&] { return edge_sizes(runner.executor(), setup); }));
  const Alphabet alphabet{sizes, space.ops.has(Op::kRealloc),
                          space.ops.has(Op::kRefuse) && space.level > Level::kCore,
                          space.ops.has(Op::kFree), lines_of_shape(space)};

  // Marks and the tables of a side heap are no part of a heap's fingerprint.
  const bool hides_state = contract.changes_calls() || contract.has_side_heap();
  std::uint64_t histories = 0;
  const StateProbe probe = [&](Sequence calls) -> std::optional<HeapState> {
    calls.insert(calls.begin(), setup.begin(), setup.end());
    if (hides_state && as_played(contract, calls) != calls) return std::nullopt;
    if (!driver.examine_as_written(calls)) return std::nullopt;
    if (hides_state) return state_of_its_own(calls, ++histories);
    const auto look = [&] { return state_after(runner.executor(), calls); };
    return contract.isolated ? runner.in_child(look) : look();
  };
  const Exhausted covered =
      search_exhaustively(alphabet, kMaxDepth, probe, [&] { return driver.has_budget(); });
  if (covered.depth == 0) return "";
  return fmt::format("all {} of up to {} over sizes {}{}, in {}",
                     counted(covered.sequences, "sequence"), counted(covered.depth, "call"),
                     fmt::join(alphabet.sizes, ", "),
                     alphabet.refuses ? ", with and without a refused growth" : "",
                     counted(covered.states, "heap state"));
}

}  // namespace heapwright
