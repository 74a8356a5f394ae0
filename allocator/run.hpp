// A run is a used block that is cut into equal slots, which have no headers of their own.
//
//   | tag | RunHeader | slot | slot | ... |
//
// Its payload starts on a page of the heap, and it fills whole pages. So the page map, with an
// entry for each page, tells a slot from a block and gives its size.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "allocator/block.hpp"

namespace heapwright::mm {

// A run of the greatest length holds only 15 of these, and loses 3% to what is left over.
inline constexpr std::size_t kLargestSlotSize = 1024;
inline constexpr unsigned kRunClasses = kLargestSlotSize / kAlignment;
inline constexpr std::size_t kRunPageSize = 512;
inline constexpr std::size_t kMaxRunPages = 32;

// Slot classes count from 1, so that 0 can stand for none.
constexpr std::size_t slot_class_of(std::size_t request) {
  return (request + kAlignment - 1) / kAlignment;
}
constexpr std::size_t slot_size_of(std::size_t slot_class) { return slot_class * kAlignment; }

// The page of a run's start, counted from the heap's. No run is on page 0, so that stands for none.
using RunId = std::uint32_t;

struct [[gnu::may_alias]] PageEntry {
  std::uint8_t slot_class;
  std::uint8_t pages_into_run;

  bool operator==(const PageEntry&) const = default;
};

// A run with some slots free, but not all, is in the list of its class. One with none is in no
// list, and its `previous` is 0.
struct [[gnu::may_alias]] RunHeader {
  RunId previous;
  RunId next;
  std::uint32_t first_free;  // its distance from the header, or 0
  std::uint16_t free_slots;
  std::uint16_t slots;
};
static_assert(sizeof(RunHeader) == kAlignment);

constexpr std::size_t slots_in_run(std::size_t pages, std::size_t slot_class) {
  return (pages * kRunPageSize - kTagSize - sizeof(RunHeader)) / slot_size_of(slot_class);
}

// The lengths of run that waste least on a class that holds 1, 2, 4 ... 65536 slots. A long run
// leaves more unused at the peak, and short ones lose more to their headers and to what no slot
// fits in. The inner loop is kept small, since the compiler runs it for every file that includes
// this.
using RunLengths = std::array<std::uint8_t, 17>;
constexpr RunLengths best_run_pages(std::size_t slot_class) {
  // Making a run takes time, which counts here as if it were bytes.
  constexpr std::size_t kCostOfMaking = 32;
  constexpr std::size_t kCounts = RunLengths().size();
  RunLengths best{};
  std::size_t least_waste[kCounts]{};
  for (std::size_t& waste : least_waste) waste = SIZE_MAX;
  for (std::uint8_t pages = 1; pages <= kMaxRunPages; ++pages) {
    const std::size_t bytes = pages * kRunPageSize;
    const std::size_t slots = slots_in_run(pages, slot_class);
    if (slots < 2) continue;
    const std::size_t loss = bytes - slots * slot_size_of(slot_class) + kCostOfMaking;
    for (std::size_t bits = 0; bits < kCounts; ++bits) {
      const std::size_t waste = bytes / 2 + (loss << bits) / slots;
      if (waste >= least_waste[bits]) continue;
      best[bits] = pages;
      least_waste[bits] = waste;
    }
  }
  return best;
}

inline constexpr auto kRunPages = [] {
  std::array<RunLengths, kRunClasses + 1> table{};
  for (std::size_t slot_class = 1; slot_class <= kRunClasses; ++slot_class)
    table[slot_class] = best_run_pages(slot_class);
  return table;
}();

inline std::size_t run_pages_for(std::size_t slot_class, std::uint16_t held) {
  return kRunPages[slot_class][static_cast<std::size_t>(std::bit_width(held))];
}

}  // namespace heapwright::mm
