// What a search has to have done before "no fault found" may be read as "clean".
#pragma once

#include <optional>
#include <vector>

#include "findings/finding/tally.hpp"

namespace heapwright {

// An engine, a level of the sweeps, an oracle or a probe that has not had its minimum.
struct Shortfall {
  std::string part;
  std::string unit;
  std::uint64_t done = 0;
  std::uint64_t minimum = 0;  // 0 if it did not even learn how much there is to do
};

// `level` only matters to the sweeps.
std::optional<Shortfall> shortfall_of(const Tally& tally, Engine engine, Level level);

std::optional<Shortfall> shortfall_of(const Tally& tally, Probe probe, const ProbeCounts& least);

std::vector<Shortfall> shortfalls_of(const Tally& tally, const std::set<Engine>& engines,
                                     Level highest);

// By how much the budget would have to be multiplied, at the speed seen so far.
double factor_to_make_up(const std::vector<Shortfall>& shortfalls);

}  // namespace heapwright
