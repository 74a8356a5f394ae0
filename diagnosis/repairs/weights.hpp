// What a repair, and what it does to the tests, add to the logarithm of a line's odds of being the
// one at fault. docs/power.md says what they were fitted on.
#pragma once

#include <cmath>

#include "diagnosis/repairs/shape.hpp"

namespace heapwright {
namespace weights {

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

inline constexpr float kNoRepair = -12.2F;
// Where there is a repair, the other evidence counts for this much of its weight.
inline constexpr float kBesideARepair = 0.5F;
inline constexpr float kSuspicion = 4.5F;

}  // namespace weights

// A change that only steers round the fault also passes the tests. It gives itself away by
// changing what sequences did that passed already, by leaving code unused, or by wasting memory.
// Shares go from 0 to 1.
struct TriedRepair {
  Repair repair;
  Shape shape{};
  float mended = 0;    // of the failing tests
  float broken = 0;    // of the passing tests
  float changed = 0;   // of the passing tests: other addresses
  float refusing = 0;  // of all tests: more NULLs than need be
  float wasted = 0;    // of the heap, over the tightest of them
  float left = 0;      // of the tests that fail in other ways, over the fewest that a repair leaves
  float unused = 0;    // no share, but a count: statements that most other repairs reach
  float flattened = 0;    // a count too: values that vary with most other repairs, and not with it
  float leaks = 0;        // of the heap in the long tests, over the tightest
  float fails_later = 0;  // of the long tests that another repair passes
  bool decides_nothing = false;  // it makes a comparison come out the same in every test

  // The logarithm of the odds that this is the right repair, give or take a constant.
  float merit() const {
    return weights::of(repair.edit) + weights::of(shape) - 2.6F * left -
           (decides_nothing ? 1.2F : 0) - 7.6F * std::sqrt(1 - mended) - 10 * std::sqrt(broken) -
           3.8F * std::sqrt(changed) - 4.7F * std::sqrt(refusing) - 1.3F * std::log1p(unused) -
           5.9F * std::sqrt(wasted) - 4 * leaks - 2.5F * fails_later - std::log1p(flattened);
  }
};

}  // namespace heapwright
