#pragma once

#include "fuzz/worker/protocol.hpp"

namespace heapwright {

// The block that a call returned, if any, and where the heap ended after it.
struct Shot {
  std::uint64_t address = 0;
  std::uint64_t extent = 0;
  std::uint64_t header = 0;
  std::uint64_t footer = 0;
  std::uint64_t heap_end = 0;
};

struct Film {
  Outcome outcome;
  std::uint64_t heap_start = 0;
  std::vector<Shot> shots;
  std::vector<std::uint64_t> listed_after;  // for each of the listings, a number of calls
  std::vector<std::string> listings;        // of the free lists
  auto fields() { return std::tie(outcome, heap_start, shots, listed_after, listings); }
};

// Runs the calls in a fresh state, and notes where each block lies.
struct FilmJob {
  static constexpr std::string_view kName = "film";
  using Answer = Film;
  Sequence calls{};
  RunOptions options{};
  auto fields() { return std::tie(calls, options); }
};

}  // namespace heapwright
