#include "props/proofs/prover/term.hpp"

namespace heapwright::prover {

// It is never destroyed: Z3 4.8 leaks a reference at each move, and is then slow to clean up.
z3::context& context() {
  static auto* const shared = new z3::context;
  return *shared;
}

Term number(std::uint64_t value, unsigned width) { return context().bv_val(value, width); }

Term truth(bool value) { return context().bool_val(value); }

Term unknown(unsigned width) {
  return {context(), Z3_mk_fresh_const(context(), "unknown", context().bv_sort(width))};
}

unsigned width_of(const Term& term) { return term.get_sort().bv_size(); }

std::optional<std::uint64_t> constant_of(const Term& term) {
  std::uint64_t value = 0;
  if (term.is_numeral() && term.is_numeral_u64(value)) return value;
  return std::nullopt;
}

Term resized(const Term& term, unsigned width) {
  const unsigned old_width = width_of(term);
  if (width == old_width) return term;
  if (const auto value = constant_of(term)) return number(*value, width);
  return width < old_width ? term.extract(width - 1, 0) : z3::zext(term, width - old_width);
}

Term with_bits(const Term& whole, unsigned low, const Term& part) {
  const unsigned end = low + width_of(part);
  const Term lower = low > 0 ? z3::concat(part, whole.extract(low - 1, 0)) : part;
  return end < width_of(whole) ? z3::concat(whole.extract(width_of(whole) - 1, end), lower) : lower;
}

Term is_set(const Term& bit) {
  const auto value = constant_of(bit);
  return value ? truth(*value != 0) : bit == number(1, 1);
}

Term bit_of(const Term& condition) { return z3::ite(condition, number(1, 1), number(0, 1)); }

}  // namespace heapwright::prover
