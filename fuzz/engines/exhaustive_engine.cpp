#include <fmt/format.h>

#include "fuzz/engines/engines.hpp"
#include "fuzz/sequences/heap_state.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxDepth = 12;
constexpr std::uint64_t kPoolLength = 32 * kKiB;

}  // namespace

std::string run_exhaustive_search(Runner& runner, FuzzDriver& driver) {
  const SearchSpace& space = driver.space();
  const Contract& contract = space.contract;
  if (contract.keeps_caches) return "not run: a library's state cannot be seen";
  const Sequence setup =
      contract.has_pool() ? Sequence{{Op::kLimit, 0, contract.min_pool + kPoolLength}} : Sequence{};
  const Alphabet alphabet{runner.in_child([&] { return edge_sizes(runner.executor(), setup); }),
                          space.ops.has(Op::kRealloc),
                          space.ops.has(Op::kRefuse) && space.level > Level::kCore,
                          space.ops.has(Op::kFree)};

  const StateProbe probe = [&](Sequence calls) -> std::optional<HeapState> {
    calls.insert(calls.begin(), setup.begin(), setup.end());
    if (!driver.examine_as_written(calls)) return std::nullopt;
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
