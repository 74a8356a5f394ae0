#pragma once

#include <cstdint>
#include <string_view>

namespace heapwright {

enum class Operator : std::uint8_t {
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kRemainder,
  kAnd,
  kOr,
  kXor,
  kShiftLeft,
  kShiftRight,
  kEqual,
  kUnequal,
  kBelow,
  kAtMost,
  kAbove,
  kAtLeast,
  kSignedBelow,
  kSignedAtMost,
  kSignedAbove,
  kSignedAtLeast,
  kLeft,
  kRight,
  kMinimum,
  kMaximum,
};

constexpr std::uint64_t low_bits(std::uint64_t value, unsigned bits) {
  return bits >= 64 ? value : value & ((std::uint64_t{1} << bits) - 1);
}

constexpr std::int64_t as_signed(std::uint64_t value, unsigned bits) {
  return static_cast<std::int64_t>(value << (64 - bits)) >> (64 - bits);
}

// As a machine with words of `bits` would, but never traps.
std::uint64_t evaluate(Operator op, std::uint64_t left, std::uint64_t right, unsigned bits);

// As C spells it.
std::string_view symbol_of(Operator op);

}  // namespace heapwright
