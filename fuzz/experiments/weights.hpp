// What each piece of evidence adds to the logarithm of a line's odds of being the one at fault.
// docs/power.md says what they were fitted on.
#pragma once

#include "fuzz/experiments/repair.hpp"
#include "fuzz/experiments/shape.hpp"

namespace heapwright::weights {

// The more ways there are of making an edit, the less it says that one of them helps.
constexpr float of(Edit edit) {
  constexpr std::array<float, 15> kByEdit{0.7F,  -1.0F, -0.7F, 0.4F,  -2.6F, -2.0F, -1.1F, -1.6F,
                                          -0.3F, -2.1F, -1.6F, -2.2F, -1.1F, -2.8F, 0};
  return kByEdit[static_cast<std::size_t>(edit)];
}

constexpr float of(const Shape& shape) {
  const auto when = [](bool holds, float weight) { return holds ? weight : 0; };
  return when(shape.follows_write, 1.4F) + when(shape.follows_its_kind, 0.5F) +
         when(shape.precedes_write, 1.2F) + when(shape.precedes_test, -1.0F) +
         when(shape.is_reset_in_init, 2.1F) + when(shape.is_in_variables, -0.1F) +
         when(shape.guards_an_unusual_case, 3.0F) + when(shape.changes_only_sign, -2.0F);
}

inline constexpr float kUnmended = 6.6F;
inline constexpr float kBroken = 11.7F;
inline constexpr float kChanged = 3.7F;
inline constexpr float kRefusing = 4.8F;
inline constexpr float kUnused = 0.8F;
inline constexpr float kLeft = 2.6F;
inline constexpr float kDecidesNothing = 2.1F;
inline constexpr float kWasted = 5.4F;

inline constexpr float kNoRepair = -11.7F;
// Where there is a repair, the other evidence counts for this much of its weight.
inline constexpr float kBesideARepair = 0.5F;
inline constexpr float kSuspicion = 4.3F;
inline constexpr float kBestSuspicion = 3.7F;
inline constexpr float kRefusal = 3.5F;
inline constexpr float kAccessor = 0.2F;

}  // namespace heapwright::weights
