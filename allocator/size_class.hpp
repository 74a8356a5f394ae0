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

// Rises by one with each step. A double's exponent and leading bits are just that, and converting
// takes half as many instructions as counting bits does.
constexpr unsigned logarithm_of(std::size_t size, unsigned step_bits = kStepBits) {
  constexpr unsigned kFractionBits = 52;
  const auto bits =
      std::bit_cast<std::uint64_t>(static_cast<double>(static_cast<std::int64_t>(size)));
  return static_cast<unsigned>(bits >> (kFractionBits - step_bits));
}

constexpr unsigned class_of(std::size_t size) {
  if (size < kExactLimit) return static_cast<unsigned>(size / kAlignment);
  return std::min(logarithm_of(size) - logarithm_of(kExactLimit) + kFirstRangeClass, kLastClass);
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
