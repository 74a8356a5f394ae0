#include "diagnosis/repairs/operators.hpp"

#include <algorithm>
#include <array>

namespace heapwright {
namespace {

template <typename Number>
bool compare(unsigned order, Number left, Number right) {
  return std::array{left<right, left <= right, left> right, left >= right}[order];
}

std::uint64_t unmasked(Operator op, std::uint64_t left, std::uint64_t right, unsigned bits) {
  const auto after = [op](Operator first) {
    return static_cast<unsigned>(op) - static_cast<unsigned>(first);
  };
  switch (op) {
    case Operator::kAdd:
      return left + right;
    case Operator::kSubtract:
      return left - right;
    case Operator::kMultiply:
      return left * right;
    case Operator::kDivide:
      return right != 0 ? left / right : 0;
    case Operator::kRemainder:
      return right != 0 ? left % right : 0;
    case Operator::kAnd:
      return left & right;
    case Operator::kOr:
      return left | right;
    case Operator::kXor:
      return left ^ right;
    case Operator::kShiftLeft:
      return left << (right % 64);
    case Operator::kShiftRight:
      return left >> (right % 64);
    case Operator::kEqual:
      return left == right;
    case Operator::kUnequal:
      return left != right;
    case Operator::kLeft:
      return left;
    case Operator::kRight:
      return right;
    case Operator::kMinimum:
      return std::min(left, right);
    case Operator::kMaximum:
      return std::max(left, right);
    default:
      return op < Operator::kSignedBelow ? compare(after(Operator::kBelow), left, right)
                                         : compare(after(Operator::kSignedBelow),
                                                   as_signed(left, bits), as_signed(right, bits));
  }
}

}  // namespace

std::uint64_t evaluate(Operator op, std::uint64_t left, std::uint64_t right, unsigned bits) {
  return low_bits(unmasked(op, low_bits(left, bits), low_bits(right, bits), bits), bits);
}

std::string_view symbol_of(Operator op) {
  constexpr std::array<std::string_view, 24> kSymbols{
      "+", "-",  "*", "/",  "%", "&",  "|", "^",  "<<", ">>", "==",  "!=",
      "<", "<=", ">", ">=", "<", "<=", ">", ">=", "",   "",   "min", "max"};
  return kSymbols[static_cast<std::size_t>(op)];
}

}  // namespace heapwright
