// Size classes: one for each block size below 256 bytes, then four for each doubling.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "allocator/block.hpp"

namespace heapwright::mm {

inline constexpr unsigned kFirstClass = 1;  // no block has size 0
inline constexpr unsigned kLastClass = 63;  // takes all that is too large for the others
inline constexpr unsigned kExactBits = 8;
inline constexpr std::size_t kExactLimit = std::size_t{1} << kExactBits;
inline constexpr unsigned kFirstRangeClass = kExactLimit / kAlignment;
inline constexpr unsigned kStepBits = 2;
inline constexpr unsigned kStepsPerDoubling = 1U << kStepBits;

constexpr unsigned class_of(std::size_t size) {
  if (size < kExactLimit) return static_cast<unsigned>(size / kAlignment);
  const auto top_bit = static_cast<unsigned>(63 - std::countl_zero(size));
  const auto step = static_cast<unsigned>(size >> (top_bit - kStepBits)) - kStepsPerDoubling;
  return std::min(kFirstRangeClass + (top_bit - kExactBits) * kStepsPerDoubling + step, kLastClass);
}

constexpr std::size_t smallest_size_in(unsigned size_class) {
  if (size_class < kFirstRangeClass) return size_class * kAlignment;
  const unsigned steps = size_class - kFirstRangeClass;
  return std::size_t{kStepsPerDoubling + steps % kStepsPerDoubling}
         << (kExactBits - kStepBits + steps / kStepsPerDoubling);
}

static_assert(class_of(kMinBlockSize) == kFirstClass);
static_assert(class_of(smallest_size_in(kLastClass) - kAlignment) == kLastClass - 1);

}  // namespace heapwright::mm
