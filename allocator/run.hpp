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

// The length of run that wastes least on a class that holds this many slots. A long run leaves more
// unused at the peak, and short ones lose more to their headers and to what no slot fits in.
constexpr std::size_t best_run_pages(std::size_t slot_class, std::size_t held) {
  std::size_t best = kMaxRunPages;
  std::size_t least_waste = SIZE_MAX;
  for (std::size_t pages = 1; pages <= kMaxRunPages; ++pages) {
    const std::size_t bytes = pages * kRunPageSize;
    const std::size_t slots = slots_in_run(pages, slot_class);
    if (slots < 2) continue;
    // Making a run takes time, which counts here as if it were bytes.
    constexpr std::size_t kCostOfMaking = 32;
    const std::size_t waste =
        bytes / 2 + held * (bytes - slots * slot_size_of(slot_class) + kCostOfMaking) / slots;
    if (waste < least_waste) best = pages;
    least_waste = std::min(waste, least_waste);
  }
  return best;
}

inline constexpr auto kRunPages = [] {
  std::array<std::array<std::uint8_t, 17>, kRunClasses + 1> table{};
  for (std::size_t slot_class = 1; slot_class <= kRunClasses; ++slot_class) {
    for (std::size_t bits = 0; bits < table[slot_class].size(); ++bits) {
      table[slot_class][bits] =
          static_cast<std::uint8_t>(best_run_pages(slot_class, std::size_t{1} << bits));
    }
  }
  return table;
}();

inline std::size_t run_pages_for(std::size_t slot_class, std::uint16_t held) {
  return kRunPages[slot_class][static_cast<std::size_t>(std::bit_width(held))];
}

}  // namespace heapwright::mm
