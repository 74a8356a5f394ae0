#pragma once

#include <optional>
#include <vector>

#include "checker/contract/contract.hpp"
#include "checker/contract/level.hpp"

namespace heapwright {

// The sequences that a search may try on a target.
struct SearchSpace {
  Contract contract;
  OpSet ops = contract.ops;
  Level level = Level::kEdge;

  // The largest size that a `core` sequence asks for.
  std::uint64_t largest_ordinary_size() const;

  // Sizes round the points where arithmetic wraps or narrows.
  std::vector<std::uint64_t> huge_sizes() const;

  // Drops the calls that the target lacks, that lie above the level, or that would take seconds
  // even on a correct allocator. The result is normalised.
  Sequence confine(const Sequence& calls) const;

  // The `limit` line for a pool that is sure to hold the calls and little more, if they need one.
  std::optional<Call> fitting_pool(const Sequence& calls) const;
  // The calls after that line.
  Sequence in_fitting_pool(Sequence calls) const;
};

}  // namespace heapwright
