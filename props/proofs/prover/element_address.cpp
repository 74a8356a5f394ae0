#include "props/proofs/prover/element_address.hpp"

#include <algorithm>

namespace heapwright::prover {
namespace {

Term scaled(const Term& index, std::uint64_t stride, const Require& require) {
  if (stride == 1 || constant_of(index) == 0) return index;
  const Term most = number(INT64_MAX / std::max<std::uint64_t>(stride, 1));
  require(index <= most && index >= -most, "an index times its element's size overflows");
  const auto constant = constant_of(index);
  return constant ? number(*constant * stride) : index * number(stride);
}

Term as_index(const Term& operand) {
  if (width_of(operand) > 64) throw Refusal("an index has more than 64 bits");
  if (width_of(operand) == 64) return operand;
  return constant_of(operand) == 0 ? number(0)
                                   : z3::sext(operand, 64 - width_of(operand)).simplify();
}

}  // namespace

Term element_address(const Module& module, Value operation, const std::vector<Term>& operands,
                     const Memory& memory, const Memory::Checks& checks) {
  const Flags& flags = module.flags_of(operation);
  for (const std::string& flag : flags) {
    if (flag != "inbounds" && flag != "nusw" && flag != "nuw")
      throw Refusal("unknown flag " + flag);
  }
  Type type = LLVMGetGEPSourceElementType(operation);
  Term address = operands[0];
  for (std::size_t level = 1; level < operands.size(); ++level) {
    if (level > 1 && LLVMGetTypeKind(type) == LLVMStructTypeKind) {
      const unsigned member = operands[level].get_numeral_uint();
      address = memory.advance(address, number(module.offset_of(type, member)), checks);
      type = member_of(type, member);
      continue;
    }
    const Term index = as_index(operands[level]);
    if (level > 1) {
      if (LLVMGetTypeKind(type) != LLVMArrayTypeKind) throw Refusal("an index into a vector");
      checks.require(z3::ule(index, number(LLVMGetArrayLength(type))),
                     "an index outside its array");
      type = LLVMGetElementType(type);
    }
    if (flags.contains("nuw")) checks.require(index >= 0, "unsigned overflow");
    address = memory.advance(address, scaled(index, module.size_of(type), checks.require), checks);
  }
  return address;
}

}  // namespace heapwright::prover
