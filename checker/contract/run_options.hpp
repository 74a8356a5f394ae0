// How closely one sequence is checked.
#pragma once

#include <cstdint>

namespace heapwright {

// When the target's own heap checker runs.
enum class Checking : std::uint8_t {
  kNever,
  kSmallHeaps,  // after every call while few blocks are live, then at intervals in proportion
  kAlways,
  kAtEnd,
};

// In the second half of a `repeat`, each round asks for this much more than the last.
inline constexpr std::uint64_t kDrift = 16;

struct RunOptions {
  Checking own_checker = Checking::kSmallHeaps;
  bool use_usable_size = true;
  // A search suspects a hang after a budget of loads and stores, or of time, times this. With 0,
  // only the full time limit counts, and nothing is too costly.
  std::uint32_t timeout_factor = 0;
  // A repeat takes the first signs of a leak for one, since a leak is known to be there.
  bool is_brief = false;
  // Large blocks are filled and compared in full, and not only in windows.
  bool fills_whole_blocks = false;
  // The watchdog's ticks for a small call, where that is less than `timeout_factor` gives it.
  std::uint32_t most_ticks = UINT32_MAX;

  // The rest trade exactness for speed. A failure under them has to be confirmed without them.
  // Pages stay mapped between sequences, and the access monitor alone enforces their protection.
  bool keeps_pages = false;
  // A target that can leave out its reports of loads and comparisons does, until threads need them.
  bool skips_loads = false;

  // A suspect refusal is tried under other histories.
  bool compares_histories = true;
  // An index outside its array, or a shift that is too wide, ends the sequence.
  bool stops_at_undefined = true;

  // Unless it is 0, only the latent fault with this Failure::site counts.
  std::uint64_t only_site = 0;

  // Off for a run that has to get past such a fault in the target's first calls.
  bool checks_alignment = true;
  bool checks_reads = true;  // outside the heap

  bool operator==(const RunOptions&) const = default;
};

}  // namespace heapwright
