// How much work each oracle and probe has had, counted in lines of sequences that got a verdict.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "checker/contract/failure.hpp"
#include "checker/contract/run_options.hpp"
#include "traces/call.hpp"

namespace heapwright {

// An oracle or a probe that only some lines give a turn.
enum class Probe : std::uint8_t {
  kBlocks,  // where they lie, and what they hold
  kRealloc,
  kCalloc,
  kAlignedBlocks,
  kSecondInit,
  kLeaks,
  kShortages,
  kEdgeCalls,
  kOwnChecker,
  kThreads,
  kThreadLeaks,
  kPreemptions,
  kForks,
};

inline constexpr std::array<std::string_view, 13> kProbeNames{
    "blocks",     "realloc",     "calloc",  "aligned blocks", "second init", "leaks", "shortages",
    "edge calls", "own checker", "threads", "thread leaks",   "preemptions", "forks"};
static_assert(static_cast<std::size_t>(Probe::kForks) + 1 == kProbeNames.size());

class ProbeCounts {
 public:
  // Counts the lines as if all had run. `size_max` is the target's SIZE_MAX.
  void add(const Sequence& lines, std::uint64_t size_max);
  // Counts those that did run, unless the sequence was given up.
  void add(const Sequence& lines, std::uint64_t size_max, const RunOptions& options,
           const Outcome& outcome);
  void add(const ProbeCounts& other);

  std::uint64_t& operator[](Probe probe) { return counts_[static_cast<std::size_t>(probe)]; }
  std::uint64_t operator[](Probe probe) const { return counts_[static_cast<std::size_t>(probe)]; }

 private:
  std::array<std::uint64_t, kProbeNames.size()> counts_{};
};

}  // namespace heapwright
