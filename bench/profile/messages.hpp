// What an allocator does with the memory and the time of one trace.
#pragma once

#include <array>

#include "runtime/worker/protocol.hpp"

namespace heapwright {

// Holes are counted in classes that each span a factor of 4, from "under 64 bytes" on.
inline constexpr std::size_t kHoleClasses = 10;
constexpr std::uint64_t least_hole_of(std::size_t size_class) {
  return size_class == 0 ? 0 : std::uint64_t{16} << (2 * size_class);
}

struct Holes {
  std::uint64_t count = 0;
  std::uint64_t bytes = 0;
};

// The heap when the most bytes are live. The first eight parts add up to its final size.
struct PeakBytes {
  std::uint64_t payload = 0;
  std::uint64_t tags = 0;        // where they are unknown, they count as padding
  std::uint64_t padding = 0;     // what every request of that size gets
  std::uint64_t remainders = 0;  // what a block has beyond that
  std::uint64_t holes = 0;
  std::uint64_t top = 0;
  std::uint64_t other = 0;  // list heads, the heap's ends, and blocks that the allocator keeps
  std::uint64_t later_growth = 0;

  std::array<Holes, kHoleClasses> holes_by_size{};
  std::uint64_t rounding = 0;  // the padding that alignment does not call for
  std::uint64_t footers = 0;   // what the live blocks would shrink by without them
  std::size_t call = 0;

  std::uint64_t in_blocks() const { return payload + tags + padding + remainders; }
  std::uint64_t total() const { return in_blocks() + holes + top + other + later_growth; }
};

// Where several gaps fit, the first of their reasons counts.
enum class GrowthReason : std::uint8_t {
  kInit,
  kFull,        // all holes together are too small
  kScattered,   // each hole is too small
  kPassedOver,  // a free block fits
  kUnmerged,    // free neighbours would fit as one block
  kUnusedGap,   // a gap between live blocks fits, and no tags say that it is free
  kMovedBlock,  // a realloc moved its block though it had room
  kStep,        // no block has ever used it, or none has asked for it
};
inline constexpr std::size_t kGrowthReasons = 8;

struct Growth {
  std::size_t call = 0;
  GrowthReason reason = GrowthReason::kInit;
  std::uint64_t bytes = 0;
};

// The calls of one kind, and the blocks that they read.
struct Visits {
  std::uint64_t calls = 0;
  std::uint64_t blocks = 0;
  std::uint64_t most = 0;
};

struct Copying {
  std::uint64_t bytes = 0;
  std::uint64_t moves = 0;
  std::uint64_t needless_bytes = 0;  // where the block could have stayed
  std::uint64_t needless_moves = 0;
};

// A step is a load or a store. A sample stands for the steps since the one before it.
struct StepSample {
  Stack stack;
  std::uint64_t steps = 0;
};

struct TraceProfile {
  Outcome outcome;
  bool knows_tags = false;
  std::optional<PeakBytes> peak;  // none if the heap's memory is not seen
  // A call that takes more than is ever used has two entries, of which the second is kStep.
  std::vector<Growth> growths;
  std::uint64_t first_size = 0;    // after init
  std::uint64_t least_growth = 0;  // for a new block
  std::uint64_t steps = 0;         // 0 if the target does not report them
  Visits searches;
  Visits frees;
  Copying copying;
  std::vector<StepSample> samples;

  std::uint64_t grown_for(GrowthReason reason) const {
    std::uint64_t bytes = 0;
    for (const Growth& growth : growths) bytes += growth.reason == reason ? growth.bytes : 0;
    return bytes;
  }
};

// For a trace of calls alone, which has passed.
struct ProfileJob {
  using Answer = TraceProfile;

  Sequence calls{};
  std::uint64_t peak_bytes = 0;
  bool samples_stacks = true;
};

TraceProfile profile_of(Runner& runner, const ProfileJob& job);

}  // namespace heapwright
