#include "diagnosis/instrumenter/ir.hpp"

#include <map>

namespace heapwright::ir {
namespace {

char letter_of(LLVMTypeRef type) {
  if (LLVMGetTypeKind(type) == LLVMVoidTypeKind) return 'v';
  if (!is_scalar(type)) return '?';
  return is_pointer(type) ? 'p' : 'i';
}

template <typename Key, typename Mapped>
std::optional<Mapped> look_up(const std::map<Key, Mapped>& table, const Key& key) {
  const auto found = table.find(key);
  return found != table.end() ? std::optional(found->second) : std::nullopt;
}

}  // namespace

std::string name_of(Value value) {
  std::size_t length = 0;
  const char* name = LLVMGetValueName2(value, &length);
  return {name, length};
}

std::string file_of(Value function) {
  unsigned length = 0;
  const char* text = LLVMGetDebugLocFilename(function, &length);
  if (length == 0) return "";
  std::string file(text, length);
  const char* folder = LLVMGetDebugLocDirectory(function, &length);
  return file.starts_with('/') || length == 0 ? file : std::string(folder, length) + "/" + file;
}

bool is_pointer(LLVMTypeRef type) { return LLVMGetTypeKind(type) == LLVMPointerTypeKind; }

bool is_scalar(LLVMTypeRef type) {
  return is_pointer(type) ||
         (LLVMGetTypeKind(type) == LLVMIntegerTypeKind && LLVMGetIntTypeWidth(type) <= 64);
}

std::string signature_of(Value function) {
  LLVMTypeRef type = LLVMGlobalGetValueType(function);
  std::string signature(1, letter_of(LLVMGetReturnType(type)));
  for (unsigned index = 0; index < LLVMCountParams(function); ++index)
    signature += letter_of(LLVMTypeOf(LLVMGetParam(function, index)));
  return LLVMIsFunctionVarArg(type) != 0 ? signature + '?' : signature;
}

std::vector<Block> blocks_of(Value function) {
  std::vector<Block> blocks(LLVMCountBasicBlocks(function));
  LLVMGetBasicBlocks(function, blocks.data());
  return blocks;
}

Value base_of(Value pointer) {
  for (;; pointer = LLVMGetOperand(pointer, 0)) {
    const bool is_constant = LLVMIsAConstantExpr(pointer) != nullptr;
    if (!is_constant && LLVMIsAInstruction(pointer) == nullptr) return pointer;
    const LLVMOpcode code =
        is_constant ? LLVMGetConstOpcode(pointer) : LLVMGetInstructionOpcode(pointer);
    if (code != LLVMBitCast && code != LLVMGetElementPtr) return pointer;
  }
}

LLVMTypeRef array_accessed_through(Value offset) {
  LLVMTypeRef type = LLVMGetGEPSourceElementType(offset);
  if (LLVMGetTypeKind(type) != LLVMArrayTypeKind || LLVMGetArrayLength(type) <= 1 ||
      LLVMGetElementType(type) == LLVMInt8TypeInContext(LLVMGetTypeContext(type)))
    return nullptr;
  for (LLVMUseRef use = LLVMGetFirstUse(offset); use != nullptr; use = LLVMGetNextUse(use)) {
    Value user = LLVMGetUser(use);
    if (LLVMIsALoadInst(user) != nullptr ||
        (LLVMIsAStoreInst(user) != nullptr && LLVMGetOperand(user, 1) == offset))
      return type;
  }
  return nullptr;
}

std::optional<Operator> operator_of(Value instruction) {
  static const std::map<LLVMOpcode, Operator> kArithmetic{
      {LLVMAdd, Operator::kAdd},        {LLVMSub, Operator::kSubtract},
      {LLVMMul, Operator::kMultiply},   {LLVMUDiv, Operator::kDivide},
      {LLVMSDiv, Operator::kDivide},    {LLVMURem, Operator::kRemainder},
      {LLVMSRem, Operator::kRemainder}, {LLVMAnd, Operator::kAnd},
      {LLVMOr, Operator::kOr},          {LLVMXor, Operator::kXor},
      {LLVMShl, Operator::kShiftLeft},  {LLVMLShr, Operator::kShiftRight},
      {LLVMAShr, Operator::kShiftRight}};
  static const std::map<LLVMIntPredicate, Operator> kComparisons{
      {LLVMIntEQ, Operator::kEqual},        {LLVMIntNE, Operator::kUnequal},
      {LLVMIntULT, Operator::kBelow},       {LLVMIntULE, Operator::kAtMost},
      {LLVMIntUGT, Operator::kAbove},       {LLVMIntUGE, Operator::kAtLeast},
      {LLVMIntSLT, Operator::kSignedBelow}, {LLVMIntSLE, Operator::kSignedAtMost},
      {LLVMIntSGT, Operator::kSignedAbove}, {LLVMIntSGE, Operator::kSignedAtLeast}};
  if (!is_scalar(LLVMTypeOf(instruction))) return std::nullopt;
  if (LLVMIsAICmpInst(instruction) == nullptr)
    return look_up(kArithmetic, LLVMGetInstructionOpcode(instruction));
  if (!is_scalar(LLVMTypeOf(LLVMGetOperand(instruction, 0)))) return std::nullopt;
  return look_up(kComparisons, LLVMGetICmpPredicate(instruction));
}

std::optional<SiteKind> bulk_kind_of(Value call) {
  static const std::map<std::string, SiteKind> kKinds{
      {"memcpy", SiteKind::kCopy},    {"memmove", SiteKind::kMove},
      {"memset", SiteKind::kSet},     {"mem_memcpy", SiteKind::kMove},
      {"mm_memcpy", SiteKind::kMove}, {"mem_memset", SiteKind::kSet},
      {"mm_memset", SiteKind::kSet}};
  Value callee = base_of(LLVMGetCalledValue(call));
  if (LLVMIsAFunction(callee) == nullptr || LLVMIsDeclaration(callee) == 0 ||
      LLVMIsACallInst(call) == nullptr || LLVMGetNumArgOperands(call) < 3)
    return std::nullopt;
  std::string name = name_of(callee);
  if (name.starts_with("llvm.")) name = name.substr(5, name.find('.', 5) - 5);
  return look_up(kKinds, name);
}

bool can_split(Block block) {
  Value last = LLVMGetBasicBlockTerminator(block);
  for (unsigned index = 0; index < LLVMGetNumSuccessors(last); ++index) {
    if (LLVMIsAPHINode(LLVMGetFirstInstruction(LLVMGetSuccessor(last, index))) != nullptr)
      return false;
  }
  return true;
}

Block split_before(Value instruction, LLVMBuilderRef builder) {
  Block block = LLVMGetInstructionParent(instruction);
  Block rest = LLVMAppendBasicBlock(LLVMGetBasicBlockParent(block), "");
  LLVMMoveBasicBlockAfter(rest, block);
  LLVMPositionBuilderAtEnd(builder, rest);
  LLVMSetCurrentDebugLocation2(builder, nullptr);
  while (instruction != nullptr) {
    Value next = LLVMGetNextInstruction(instruction);
    LLVMInstructionRemoveFromParent(instruction);
    LLVMInsertIntoBuilder(builder, instruction);
    instruction = next;
  }
  return rest;
}

}  // namespace heapwright::ir
