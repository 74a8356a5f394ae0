#pragma once

#include "runtime/worker/protocol.hpp"

namespace heapwright {

// The block that a call returned, if any, and where the heap ended after it.
struct BlockPlace {
  std::uint64_t address = 0;
  std::uint64_t extent = 0;
  std::uint64_t header = 0;
  std::uint64_t footer = 0;
  std::uint64_t heap_end = 0;
};

struct HeapTimeline {
  Outcome outcome;
  std::uint64_t heap_start = 0;
  std::vector<BlockPlace> places;
  std::vector<std::uint64_t> listed_after;  // for each of the listings, a number of calls
  std::vector<std::string> listings;        // of the free lists
};

using TimelineJob = RunJob<HeapTimeline>;

HeapTimeline timeline_of(Runner& runner, const TimelineJob& job);

}  // namespace heapwright
