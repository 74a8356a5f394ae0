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

constexpr bool is_in_a_cache_class(std::size_t block_size) {
  return block_size >= kSmallestCachedBlock && block_size <= kLargestCachedBlock;
}
// Only a block of its class's full size serves every request of that class. 0 for any other.
constexpr std::size_t cache_class_filled_by(std::size_t block_size) {
  if (!is_in_a_cache_class(block_size)) return 0;
  const std::size_t cache_class = cache_class_of_block(block_size);
  return block_size / kGranule == kGranulesIn[cache_class] ? cache_class : 0;
}

// For each class of slot, just over 2^32 divided by its size. A distance within a run times that
// is small, modulo 2^32, only if it is a multiple of the size (Lemire, Kaser and Kurz, "Faster
// Remainder by Direct Computation").
inline constexpr auto kReciprocals = [] {
  std::array<std::uint32_t, mm::kRunClasses + 1> table{};
  for (std::size_t slot_class = 1; slot_class <= mm::kRunClasses; ++slot_class)
    table[slot_class] =
        static_cast<std::uint32_t>((std::size_t{1} << 32) / mm::slot_size_of(slot_class) + 1);
  return table;
}();

// `offset` is counted from the heap's start, and `entry` is that of its page.
inline bool starts_slot(const mm::PageEntry& entry, std::size_t offset) {
  const auto from_first_slot = static_cast<std::uint32_t>(
      entry.pages_into_run * mm::kRunPageSize + offset % mm::kRunPageSize - sizeof(mm::RunHeader));
  return entry.slot_class != 0 &&
         from_first_slot * kReciprocals[entry.slot_class] < mm::kMaxRunPages * mm::kRunPageSize;
}

}  // namespace heapwright::preload
