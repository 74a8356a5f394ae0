// What each piece of evidence adds to the logarithm of a line's odds of being the one at fault.
// docs/power.md says what they were fitted on.
#pragma once

#include "diagnosis/experiments/shape.hpp"
#include "diagnosis/repairs/repair.hpp"

namespace heapwright::weights {

// The more ways there are of making an edit, the less it says that one of them helps.
constexpr float of(Edit edit) {
  constexpr std::array<float, 15> kByEdit{1.3F, -1.2F, 0,     -0.5F, -2.5F, -2.5F, -0.5F, -1.5F,
                                          0.1F, -1.6F, -1.9F, -2.8F, -1.2F, -2.4F, 0};
  return kByEdit[static_cast<std::size_t>(edit)];
}

constexpr float of(const Shape& shape) {
  const auto when = [](bool holds, float weight) { return holds ? weight : 0; };
  return when(shape.follows_write, 1.4F) + when(shape.follows_its_kind, 1.8F) +
         when(shape.precedes_write, 0.7F) + when(shape.precedes_test, -0.8F) +
         when(shape.is_reset_in_init, 2.3F) + when(shape.is_in_variables, 0.2F) +
         when(shape.guards_an_unusual_case, 3.9F) + when(shape.changes_a_parameter, -2.0F) +
         when(shape.grows_an_accessor, -3.0F) + when(shape.changes_only_sign, -2.0F) +
         when(shape.makes_a_cycle, -3.0F);
}

inline constexpr float kUnmended = 7.6F;
inline constexpr float kBroken = 10.0F;
inline constexpr float kChanged = 3.8F;
inline constexpr float kRefusing = 4.7F;
inline constexpr float kUnused = 1.3F;
inline constexpr float kLeft = 2.6F;
inline constexpr float kDecidesNothing = 1.2F;
inline constexpr float kWasted = 5.9F;
inline constexpr float kLeaks = 4.0F;
inline constexpr float kFailsLater = 2.5F;
inline constexpr float kFlattened = 1.0F;

inline constexpr float kNoRepair = -12.2F;
// Where there is a repair, the other evidence counts for this much of its weight.
inline constexpr float kBesideARepair = 0.5F;
inline constexpr float kSuspicion = 4.5F;
inline constexpr float kBestSuspicion = 4.3F;
inline constexpr float kIdleFree = 10;
inline constexpr float kRefusal = 3.5F;

}  // namespace heapwright::weights
