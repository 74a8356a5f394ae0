#include "diagnosis/repairs/operators.hpp"

#include <algorithm>
#include <array>
#include <functional>

namespace heapwright {
namespace {

using Word = std::uint64_t;

template <typename Function>
Word by(Word left, Word right) {
  return Function()(left, right);
}

struct OperatorInfo {
  std::string_view symbol;
  Word (*apply)(Word left, Word right);
};

// In the order of Operator.
constexpr std::array<OperatorInfo, 24> kOperators{{
    {"+", by<std::plus<>>},
    {"-", by<std::minus<>>},
    {"*", by<std::multiplies<>>},
    {"/", [](Word left, Word right) { return right != 0 ? left / right : 0; }},
    {"%", [](Word left, Word right) { return right != 0 ? left % right : 0; }},
    {"&", by<std::bit_and<>>},
    {"|", by<std::bit_or<>>},
    {"^", by<std::bit_xor<>>},
    {"<<", [](Word left, Word right) { return left << (right % 64); }},
    {">>", [](Word left, Word right) { return left >> (right % 64); }},
    {"==", by<std::equal_to<>>},
    {"!=", by<std::not_equal_to<>>},
    {"<", by<std::less<>>},
    {"<=", by<std::less_equal<>>},
    {">", by<std::greater<>>},
    {">=", by<std::greater_equal<>>},
    {"<", by<std::less<>>},
    {"<=", by<std::less_equal<>>},
    {">", by<std::greater<>>},
    {">=", by<std::greater_equal<>>},
    {"", [](Word left, Word /*right*/) { return left; }},
    {"", [](Word /*left*/, Word right) { return right; }},
    {"min", [](Word left, Word right) { return std::min(left, right); }},
    {"max", [](Word left, Word right) { return std::max(left, right); }},
}};

}  // namespace

std::uint64_t evaluate(Operator op, std::uint64_t left, std::uint64_t right, unsigned bits) {
  // With their sign bits flipped, signed numbers are in the order of unsigned ones.
  const bool is_signed = op >= Operator::kSignedBelow && op <= Operator::kSignedAtLeast;
  const Word sign = is_signed ? Word{1} << (bits - 1) : 0;
  const auto apply = kOperators[static_cast<std::size_t>(op)].apply;
  return low_bits(apply(low_bits(left, bits) ^ sign, low_bits(right, bits) ^ sign), bits);
}

std::string_view symbol_of(Operator op) { return kOperators[static_cast<std::size_t>(op)].symbol; }

}  // namespace heapwright
