#include "props/proofs/prover/statics.hpp"

#include "props/proofs/prover/element_address.hpp"
#include "props/proofs/prover/operations.hpp"

namespace heapwright::prover {
namespace {

bool is_aggregate(Type type) {
  return LLVMGetTypeKind(type) == LLVMStructTypeKind || LLVMGetTypeKind(type) == LLVMArrayTypeKind;
}

// The C interface has no other way to an integer of more than 64 bits.
Term wide_integer(Value constant, unsigned width) {
  const std::string text = text_of(constant);
  return context().bv_val(text.substr(text.find(' ') + 1).c_str(), width);
}

}  // namespace

Statics::Statics(const Module& module) : module_(module) {
  for (Value function : module.functions()) addresses_[function] = memory_.add_variable(0);
  for (Value variable : module.variables())
    addresses_[variable] = memory_.add_variable(module.size_of(LLVMGlobalGetValueType(variable)));
  for (Value variable : module.variables()) {
    Value contents = LLVMGetInitializer(variable);
    if (contents == nullptr) continue;
    std::vector<std::uint8_t> bytes(module.size_of(LLVMTypeOf(contents)));
    lay_out(contents, bytes.data());
    memory_.initialise(addresses_[variable], bytes, LLVMIsGlobalConstant(variable) != 0);
  }
}

// The linker fills padding with zeros.
void Statics::lay_out(Value constant, std::uint8_t* bytes) const {
  if (LLVMIsNull(constant) != 0 || LLVMIsUndef(constant) != 0) return;
  Type type = LLVMTypeOf(constant);
  if (is_aggregate(type)) {
    const unsigned count = LLVMGetTypeKind(type) == LLVMStructTypeKind
                               ? LLVMCountStructElementTypes(type)
                               : LLVMGetArrayLength(type);
    for (unsigned index = 0; index < count; ++index)
      lay_out(element_of(constant, index), bytes + module_.offset_of(type, index));
    return;
  }
  if (module_.width_of(type) > 64) throw Refusal("unknown constant " + text_of(constant));
  std::uint64_t value = value_of(constant).get_numeral_uint64();
  for (; value != 0; value >>= 8) *bytes++ = static_cast<std::uint8_t>(value);
}

Term Statics::value_of(Value constant) const {
  const unsigned width = module_.width_of(LLVMTypeOf(constant));
  if (LLVMIsNull(constant) != 0) return number(0, width);
  if (LLVMIsAConstantInt(constant) != nullptr) {
    return width <= 64 ? number(LLVMConstIntGetZExtValue(constant), width)
                       : wide_integer(constant, width);
  }
  if (const auto known = addresses_.find(constant); known != addresses_.end())
    return number(known->second);
  if (LLVMIsAGlobalAlias(constant) != nullptr) return value_of(LLVMAliasGetAliasee(constant));
  // A struct is built by inserting its members into one of these.
  if (LLVMIsUndef(constant) != 0 && is_aggregate(LLVMTypeOf(constant))) return unknown(width);
  if (LLVMIsAConstantExpr(constant) != nullptr) {
    std::vector<Term> operands;
    for (unsigned index = 0; static_cast<int>(index) < LLVMGetNumOperands(constant); ++index)
      operands.push_back(value_of(LLVMGetOperand(constant, index)));
    const LLVMOpcode opcode = opcode_of(constant);
    if (opcode == LLVMBitCast || opcode == LLVMPtrToInt || opcode == LLVMIntToPtr)
      return resized(operands[0], width);
    const Require require = [](const Term& condition, const char* fault) {
      if (!condition.simplify().is_true()) throw Refusal(std::string("in a constant, ") + fault);
    };
    if (opcode == LLVMGetElementPtr)
      return element_address(module_, constant, operands, memory_, {z3::model(context()), require});
  }
  throw Refusal("unknown constant " + text_of(constant));
}

Value Statics::function_at(const Term& address) const {
  const auto wanted = constant_of(address);
  for (const auto& [value, start] : addresses_) {
    if (start == wanted) return LLVMIsAFunction(value);
  }
  return nullptr;
}

}  // namespace heapwright::prover
