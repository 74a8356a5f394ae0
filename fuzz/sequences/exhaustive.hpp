// Runs every sequence up to a depth, breadth first, and goes on only once from each heap state.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "traces/call.hpp"

namespace heapwright {

struct HeapState {
  std::uint64_t fingerprint = 0;
  std::vector<Slot> live;  // in the order of their addresses
};

struct Alphabet {
  std::vector<std::uint64_t> sizes;
  bool resizes = false;
  bool refuses = false;  // one request in a sequence may find the heap unable to grow
  bool frees = true;
  Sequence other_lines{};  // each may follow any call

  // Each step is one call, after a refusal if it has one. `so_far` leads to `state`.
  std::vector<Sequence> steps_from(const Sequence& so_far, const HeapState& state) const;
};

struct Exhausted {
  std::size_t depth = 0;        // all sequences of up to this many calls were covered
  std::uint64_t sequences = 0;  // how many that is
  std::uint64_t states = 0;
};

// Checks a sequence, and gives the state that it ends in unless it fails.
using StateProbe = std::function<std::optional<HeapState>(const Sequence&)>;

Exhausted search_exhaustively(const Alphabet& alphabet, std::size_t max_depth,
                              const StateProbe& probe, const std::function<bool()>& may_go_on);

}  // namespace heapwright
