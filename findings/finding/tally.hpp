// What a search has done.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include "checker/contract/level.hpp"
#include "fuzz/sequences/probe_counts.hpp"
#include "traces/call.hpp"

namespace heapwright {

// Where sequences come from.
enum class Engine : std::uint8_t {
  kSweeps,
  kTraces,
  kProperties,
  kCorpus,
  kExhaustive,
  kSchedules,
  kFuzzer
};

inline constexpr std::array<std::string_view, 7> kEngineNames{
    "sweeps", "traces", "properties", "corpus", "exhaustive", "schedules", "libfuzzer"};
constexpr std::string_view name_of(Engine engine) {
  return kEngineNames[static_cast<std::size_t>(engine)];
}

struct Work {
  std::uint64_t calls = 0;
  std::uint64_t sequences = 0;
  std::string note{};
};

// How many of a level's boundary sequences have run.
struct SweepCount {
  std::uint64_t done = 0;
  std::uint64_t all = 0;
};

struct Tally {
  std::map<Engine, Work> engines;
  std::set<std::uint64_t> branches;  // by their numbers
  std::map<Level, SweepCount> sweeps;
  ProbeCounts probes;
  std::set<Engine> finished;        // that came to their own end
  std::uint64_t granted = 0;        // blocks
  Sequence refused_again;           // the shortest that ends so
  std::uint64_t unknown_waits = 0;  // sequences that were given up for one

  Work total() const {
    Work sum;
    for (const auto& [engine, work] : engines) {
      sum.calls += work.calls;
      sum.sequences += work.sequences;
    }
    return sum;
  }
};

}  // namespace heapwright
