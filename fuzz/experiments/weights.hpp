// What each piece of evidence adds to the logarithm of a line's odds of being the one at fault.
// docs/power.md says what they were fitted on.
#pragma once

#include "fuzz/experiments/repair.hpp"

namespace heapwright::weights {

// The more ways there are of making an edit, the less it says that one of them helps.
constexpr float of(Edit edit) {
  constexpr std::array<float, 15> kByEdit{0,  -1, -1,    -1,    -2.5F, -2,    -1, -1.5F,
                                          -1, -1, -1.5F, -1.5F, -2.5F, -1.5F, 0};
  return kByEdit[static_cast<std::size_t>(edit)];
}

inline constexpr float kUnmended = 6;
inline constexpr float kBroken = 8;
inline constexpr float kChanged = 4;
inline constexpr float kRefusing = 5;
inline constexpr float kUnused = 8;
inline constexpr float kWasted = 5;

inline constexpr float kNoRepair = -7;
inline constexpr float kSuspicion = 4;
inline constexpr float kBestSuspicion = 1;
inline constexpr float kAccessor = -1;

}  // namespace heapwright::weights
