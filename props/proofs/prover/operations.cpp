#include "props/proofs/prover/operations.hpp"

namespace heapwright::prover {
namespace {

Term sign_extended(const Term& term, unsigned width) {
  return z3::sext(term, width - width_of(term));
}

// Each flag that is understood is taken, so any that is left is unknown.
bool take(Flags& flags, const char* flag) { return flags.erase(flag) != 0; }

// `extra` more bits hold any true result.
template <typename Operation>
Term wrapping(const Term& a, const Term& b, unsigned extra, Flags& flags, const Require& require,
              Operation operation) {
  Term result = operation(a, b);
  if (take(flags, "nsw")) {
    require(operation(z3::sext(a, extra), z3::sext(b, extra)) == z3::sext(result, extra),
            "signed overflow");
  }
  if (take(flags, "nuw")) {
    require(operation(z3::zext(a, extra), z3::zext(b, extra)) == z3::zext(result, extra),
            "unsigned overflow");
  }
  return result;
}

Term shift(LLVMOpcode opcode, const Term& a, const Term& b, Flags& flags, const Require& require) {
  require(z3::ult(b, number(width_of(a), width_of(a))), "a shift by the width or more");
  if (opcode == LLVMShl) {
    Term result = z3::shl(a, b);
    if (take(flags, "nsw")) require(z3::ashr(result, b) == a, "signed overflow");
    if (take(flags, "nuw")) require(z3::lshr(result, b) == a, "unsigned overflow");
    return result;
  }
  Term result = opcode == LLVMLShr ? z3::lshr(a, b) : z3::ashr(a, b);
  if (take(flags, "exact")) require(z3::shl(result, b) == a, "an exact shift loses bits");
  return result;
}

Term divide(LLVMOpcode opcode, const Term& a, const Term& b, Flags& flags, const Require& require) {
  require(b != 0, "division by zero");
  const bool is_signed = opcode == LLVMSDiv || opcode == LLVMSRem;
  if (is_signed) require(a == 0 || a != -a || ~b != 0, "signed overflow");
  Term rest = is_signed ? z3::srem(a, b) : z3::urem(a, b);
  if (opcode == LLVMSRem || opcode == LLVMURem) return rest;
  if (take(flags, "exact")) require(rest == 0, "an exact division has a remainder");
  return is_signed ? a / b : z3::udiv(a, b);
}

// Z3's operators compare with a sign.
Term compare(LLVMIntPredicate predicate, const Term& a, const Term& b) {
  switch (predicate) {
    case LLVMIntEQ:
      return a == b;
    case LLVMIntNE:
      return a != b;
    case LLVMIntUGT:
      return z3::ugt(a, b);
    case LLVMIntUGE:
      return z3::uge(a, b);
    case LLVMIntULT:
      return z3::ult(a, b);
    case LLVMIntULE:
      return z3::ule(a, b);
    case LLVMIntSGT:
      return a > b;
    case LLVMIntSGE:
      return a >= b;
    case LLVMIntSLT:
      return a < b;
    case LLVMIntSLE:
      return a <= b;
  }
  throw Refusal("unknown comparison");
}

Term truncate(const Term& a, unsigned width, Flags& flags, const Require& require) {
  Term result = resized(a, width);
  if (take(flags, "nsw")) require(sign_extended(result, width_of(a)) == a, "signed overflow");
  if (take(flags, "nuw")) require(resized(result, width_of(a)) == a, "unsigned overflow");
  return result;
}

// The lowest bit of the member that an extractvalue or an insertvalue names.
unsigned start_of_member(const Module& module, Value instruction) {
  Type type = LLVMTypeOf(LLVMGetOperand(instruction, 0));
  std::uint64_t offset = 0;
  for (unsigned level = 0; level < LLVMGetNumIndices(instruction); ++level) {
    const unsigned index = LLVMGetIndices(instruction)[level];
    offset += module.offset_of(type, index);
    type = member_of(type, index);
  }
  return static_cast<unsigned>(8 * offset);
}

Term compute_with(const Module& module, Value instruction, const std::vector<Term>& in,
                  Flags& flags, const Require& require) {
  const unsigned width = module.width_of(LLVMTypeOf(instruction));
  switch (const LLVMOpcode opcode = opcode_of(instruction)) {
    case LLVMAdd:
      return wrapping(in[0], in[1], 1, flags, require, std::plus());
    case LLVMSub:
      return wrapping(in[0], in[1], 1, flags, require, std::minus());
    case LLVMMul:
      return wrapping(in[0], in[1], width, flags, require, std::multiplies());
    case LLVMUDiv:
    case LLVMSDiv:
    case LLVMURem:
    case LLVMSRem:
      return divide(opcode, in[0], in[1], flags, require);
    case LLVMShl:
    case LLVMLShr:
    case LLVMAShr:
      return shift(opcode, in[0], in[1], flags, require);
    case LLVMAnd:
      return in[0] & in[1];
    case LLVMOr:
      return in[0] | in[1];
    case LLVMXor:
      return in[0] ^ in[1];
    case LLVMICmp:
      return bit_of(compare(LLVMGetICmpPredicate(instruction), in[0], in[1]));
    case LLVMSelect:
      return z3::ite(is_set(in[0]), in[1], in[2]);
    case LLVMTrunc:
      return truncate(in[0], width, flags, require);
    case LLVMZExt:
    case LLVMPtrToInt:
    case LLVMIntToPtr:
    case LLVMBitCast:
      return resized(in[0], width);
    case LLVMSExt:
      return sign_extended(in[0], width);
    case LLVMSIToFP:
      if (width_of(in[0]) > 64) break;
      return nearest_double(sign_extended(in[0], 64));
    case LLVMExtractValue: {
      const unsigned low = start_of_member(module, instruction);
      return in[0].extract(low + width - 1, low).simplify();
    }
    case LLVMInsertValue:
      return with_bits(in[0], start_of_member(module, instruction), in[1]);
    default:
      break;
  }
  throw Refusal("unknown instruction");
}

Term count_zeros(const Term& a, bool leading) {
  const unsigned width = width_of(a);
  Term count = number(width, width);
  for (unsigned zeros = width; zeros-- > 0;) {
    const unsigned bit = leading ? width - 1 - zeros : zeros;
    count = z3::ite(is_set(a.extract(bit, bit)), number(zeros, width), count);
  }
  return count;
}

Term count_ones(const Term& a) {
  const unsigned width = width_of(a);
  if (width == 1) return a;
  const unsigned half = width / 2;
  return resized(count_ones(a.extract(half - 1, 0)), width) +
         resized(count_ones(a.extract(width - 1, half)), width);
}

// As {iN, i1} lies in memory, from a result of twice the width.
Term with_overflow(const Term& wide) {
  const unsigned width = width_of(wide) / 2;
  const Term overflows = bit_of(wide.extract(2 * width - 1, width) != 0);
  return z3::concat(resized(overflows, width), wide.extract(width - 1, 0));
}

Term doubled(const Term& term) { return z3::zext(term, width_of(term)); }

}  // namespace

LLVMOpcode opcode_of(Value operation) {
  return LLVMIsAConstantExpr(operation) != nullptr ? LLVMGetConstOpcode(operation)
                                                   : LLVMGetInstructionOpcode(operation);
}

Term compute(const Module& module, Value instruction, const std::vector<Term>& operands,
             const Require& require) {
  Flags flags = module.flags_of(instruction);
  Term result = compute_with(module, instruction, operands, flags, require);
  if (!flags.empty()) throw Refusal("unknown flag " + *flags.begin());
  return result;
}

Term compute_intrinsic(const std::string& name, const std::vector<Term>& arguments,
                       const Require& require) {
  if (name.starts_with("llvm.ctlz.") || name.starts_with("llvm.cttz.")) {
    require(arguments[0] != 0 || !is_set(arguments[1]), "the zeros of 0 are counted");
    return count_zeros(arguments[0], name.starts_with("llvm.ctlz."));
  }
  if (name.starts_with("llvm.ctpop.")) return count_ones(arguments[0]);
  if (name.starts_with("llvm.uadd.with.overflow."))
    return with_overflow(doubled(arguments[0]) + doubled(arguments[1]));
  if (name.starts_with("llvm.umul.with.overflow."))
    return with_overflow(doubled(arguments[0]) * doubled(arguments[1]));
  if (name.starts_with("llvm.threadlocal.address.")) return arguments[0];
  throw Refusal("unknown intrinsic");
}

Term nearest_double(const Term& integer) {
  constexpr unsigned kExponentBits = 11;
  constexpr unsigned kBias = 1023;
  // Shift until the leading one is bit 63.
  Term digits = z3::ite(integer < 0, -integer, integer);
  Term exponent = number(kBias + 63, kExponentBits);
  for (int step = 32; step > 0; step /= 2) {
    const Term has_room = digits.extract(63, static_cast<unsigned>(64 - step)) == 0;
    digits = z3::ite(has_room, z3::shl(digits, step), digits);
    exponent = z3::ite(has_room, exponent - step, exponent);
  }
  // Bits 62 to 11 are the fraction. A carry out of it raises the exponent, as it should.
  const Term rounds_up =
      digits.extract(10, 10) == 1 && (digits.extract(9, 0) != 0 || digits.extract(11, 11) == 1);
  const Term magnitude =
      z3::concat(exponent, digits.extract(62, 11)) + resized(bit_of(rounds_up), 63);
  return z3::ite(integer == 0, number(0), z3::concat(integer.extract(63, 63), magnitude));
}

}  // namespace heapwright::prover
