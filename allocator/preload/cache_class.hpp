// The classes of a thread's cache: one for each size of slot, and then sixteen for each doubling of
// blocks with a header. A request that is rounded up to its class grows by 6% at most.
#pragma once

#include <array>

#include "allocator/run.hpp"
#include "allocator/size_class.hpp"

namespace heapwright::preload {

// Sizes are counted in these, so that a slot's class is its size.
inline constexpr std::size_t kGranule = mm::kAlignment;
// A block must have room for a sealed link.
inline constexpr std::size_t kSmallestBlock = 2 * kGranule;

inline constexpr unsigned kCacheStepBits = 4;
// Beyond this, using a block costs a program far more than the arena's lock does.
inline constexpr std::size_t kLargestCachedPayload = std::size_t{128} << 10;
inline constexpr std::size_t kLargestCachedRequest = kLargestCachedPayload + mm::kTagSize;

// A class ends a granule above its step, so that a request for a power of two wastes nothing.
constexpr std::size_t cache_class_of_block(std::size_t size) {
  return mm::logarithm_of(size - kGranule - 1, kCacheStepBits) -
         mm::logarithm_of(mm::kLargestSlotSize - 1, kCacheStepBits) + mm::kRunClasses + 1;
}
// The same as that of its block, for a request that is too large for a slot.
constexpr std::size_t cache_class_of_request(std::size_t request) {
  return cache_class_of_block(request + mm::kTagSize);
}

inline constexpr std::size_t kSmallestCachedBlock = mm::kLargestSlotSize + kGranule;
inline constexpr std::size_t kLargestCachedBlock = kLargestCachedPayload + kGranule;
// Class 0 is always empty.
inline constexpr std::size_t kCacheClasses = cache_class_of_block(kLargestCachedBlock) + 1;

// The size of a class's slots, or of its blocks with their header.
inline constexpr auto kGranulesIn = [] {
  std::array<std::uint16_t, kCacheClasses> table{};
  for (std::uint16_t slot_class = 1; slot_class <= mm::kRunClasses; ++slot_class)
    table[slot_class] = slot_class;
  for (std::size_t size = kSmallestCachedBlock; size <= kLargestCachedBlock; size += kGranule)
    table[cache_class_of_block(size)] = static_cast<std::uint16_t>(size / kGranule);
  return table;
}();

static_assert(cache_class_of_request(mm::kLargestSlotSize + 1) == mm::kRunClasses + 1);
static_assert(kGranulesIn[cache_class_of_request(4096)] * kGranule == mm::block_size_for(4096));
static_assert(cache_class_of_request(kLargestCachedRequest) == kCacheClasses - 1);

inline constexpr std::size_t kGranulesPerPage = mm::kRunPageSize / kGranule;

// An entry of the page map as one number, which one load reads. 0 for a page of no run.
using PageCode = std::uint16_t;
inline PageCode code_of(const mm::PageEntry& entry) {
  PageCode code = 0;
  std::memcpy(&code, &entry, sizeof code);
  return code;
}
inline std::size_t slot_class_in(PageCode code) { return code & UINT8_MAX; }

// For each code, a bit for each granule of the page where a slot starts.
inline constexpr auto kSlotStarts = [] {
  static_assert(std::endian::native == std::endian::little && kGranulesPerPage == 32);
  std::array<std::uint32_t, mm::kMaxRunPages << 8> table{};
  for (std::size_t slot_class = 1; slot_class <= mm::kRunClasses; ++slot_class) {
    for (std::size_t granule = sizeof(mm::RunHeader) / kGranule;
         granule < mm::kMaxRunPages * kGranulesPerPage; granule += slot_class)
      table[granule / kGranulesPerPage << 8 | slot_class] |= 1U << granule % kGranulesPerPage;
  }
  return table;
}();

// `granule` is counted from the heap's start.
inline bool starts_slot(PageCode code, std::size_t granule) {
  return (kSlotStarts[code] >> granule % kGranulesPerPage & 1) != 0;
}

}  // namespace heapwright::preload
