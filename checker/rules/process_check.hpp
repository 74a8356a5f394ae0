// mm_check for the preload library's heap.
#pragma once

#include "checker/rules/violation.hpp"

namespace heapwright::preload {

// What the caller knows of the other threads.
enum class Others : std::uint8_t {
  // The check then covers the arenas, each under its lock, and the caller's own cache.
  kMayRun,
  // None is in a call of the heap or writes to a block, and none was lost in a fork. It then covers
  // every cache, inbox and huge block too, that each block is in one place, and the totals.
  kAreQuiet,
};

struct Breach {
  mm::Violation violation;
  const void* start;  // of the arena's heap that the offset counts from, or null for an address
};

// The first rule that is broken. It writes and allocates nothing, and skips an arena that is lost.
std::optional<Breach> check_process(Others others);

}  // namespace heapwright::preload
