#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace heapwright {

// Why a term of the contract has its value, from the weakest reason to the strongest.
enum class Basis : std::uint8_t {
  kGuessed,   // from the source, from a trial, or for want of anything better
  kStandard,  // C's malloc, or a course's handout
  kStated,    // by a flag, a setting, an adapter or the source's own declarations
};

inline constexpr std::array<std::string_view, 3> kBasisNames{"guessed", "standard", "stated"};

template <typename Value>
struct Term {
  Value value;
  Basis basis = Basis::kGuessed;

  operator Value() const { return value; }
  bool is_guessed() const { return basis == Basis::kGuessed; }

  // A weaker reason does not outrank a stronger one.
  void settle(Value new_value, Basis reason) {
    if (reason >= basis) *this = Term{new_value, reason};
  }
  void guess(Value new_value) { settle(new_value, Basis::kGuessed); }
  void state(Value new_value) { settle(new_value, Basis::kStated); }
  // For a bound that the machine or the width of a type sets, whatever was stated.
  void cap_at(Value bound) { value = bound < value ? bound : value; }
};

}  // namespace heapwright
