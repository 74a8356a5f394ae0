#include "props/proofs/prover/module.hpp"

#include <cxxabi.h>
#include <llvm-c/IRReader.h>
#include <llvm/Config/llvm-config.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>
#include <string_view>

namespace heapwright::prover {
namespace {

std::string take_message(char* message) {
  std::string text = message;
  LLVMDisposeMessage(message);
  return text;
}

// A type has a digit or a bracket in it, or one of three names.
bool is_flag(const std::string& word) {
  return word != "ptr" && word != "double" && word != "void" &&
         std::all_of(word.begin(), word.end(), [](char c) { return c >= 'a' && c <= 'z'; });
}

}  // namespace

Module::Module(const std::string& ir) : context_(LLVMContextCreate(), LLVMContextDispose) {
  char* message = nullptr;
  LLVMMemoryBufferRef buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(ir.data(), ir.size(), "");
  if (LLVMParseIRInContext(context_.get(), buffer, &module_, &message) != 0)
    throw Refusal("this is no LLVM IR: " + take_message(message));
  LLVMTargetDataRef layout = LLVMGetModuleDataLayout(module_);
  if (LLVMPointerSize(layout) != 8 || LLVMByteOrder(layout) != LLVMLittleEndian)
    throw Refusal("only little-endian machines of 64 bits are modelled");
  if (LLVMGetNamedGlobal(module_, "llvm.global_ctors") != nullptr)
    throw Refusal("constructors of static variables are not modelled");
}

std::vector<Value> Module::functions() const {
  std::vector<Value> all;
  for (Value one = LLVMGetFirstFunction(module_); one != nullptr; one = LLVMGetNextFunction(one))
    all.push_back(one);
  return all;
}

std::vector<Value> Module::variables() const {
  std::vector<Value> all;
  for (Value one = LLVMGetFirstGlobal(module_); one != nullptr; one = LLVMGetNextGlobal(one))
    all.push_back(one);
  return all;
}

std::vector<Value> Module::proofs() const {
  std::vector<Value> all = functions();
  std::erase_if(all, [](Value function) {
    const char* section = LLVMGetSection(function);
    return section == nullptr || std::string_view(section) != "proofs";
  });
  return all;
}

std::uint64_t Module::size_of(Type type) const {
  return LLVMABISizeOfType(LLVMGetModuleDataLayout(module_), type);
}

std::uint64_t Module::offset_of(Type aggregate, unsigned index) const {
  return LLVMGetTypeKind(aggregate) == LLVMStructTypeKind
             ? LLVMOffsetOfElement(LLVMGetModuleDataLayout(module_), aggregate, index)
             : index * size_of(LLVMGetElementType(aggregate));
}

unsigned Module::width_of(Type type) const {
  switch (LLVMGetTypeKind(type)) {
    case LLVMIntegerTypeKind:
      return LLVMGetIntTypeWidth(type);
    case LLVMPointerTypeKind:
    case LLVMDoubleTypeKind:
    case LLVMStructTypeKind:
    case LLVMArrayTypeKind:
      return static_cast<unsigned>(8 * size_of(type));
    default:
      throw Refusal("unknown type " + take_message(LLVMPrintTypeToString(type)));
  }
}

std::uint64_t Module::size_by_value(Value function, unsigned parameter) const {
  constexpr std::string_view kName = "byval";
  LLVMAttributeRef attribute = LLVMGetEnumAttributeAtIndex(
      function, parameter + 1, LLVMGetEnumAttributeKindForName(kName.data(), kName.size()));
  return attribute != nullptr ? size_of(LLVMGetTypeAttributeValue(attribute)) : 0;
}

// Read from the text, which also shows the flags that a later LLVM adds.
const Flags& Module::flags_of(Value instruction) const {
  const auto [entry, is_new] = flags_.try_emplace(instruction);
  if (is_new && LLVMIsAInstruction(instruction) != nullptr) {
    const std::string text = text_of(instruction);
    std::istringstream words(text.substr(text.find(" = ") + 3));
    std::vector<std::string> found;
    std::string word;
    for (words >> word; words >> word && is_flag(word);) found.push_back(word);
    if (LLVMIsAICmpInst(instruction) != nullptr) found.pop_back();  // its predicate
    entry->second.insert(found.begin(), found.end());
  }
  return entry->second;
}

std::string name_of(Value value) {
  std::size_t length = 0;
  const char* name = LLVMGetValueName2(value, &length);
  return {name, length};
}

std::string demangled_name_of(Value function) {
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(name_of(function).c_str(), nullptr, nullptr, nullptr), std::free);
  return name != nullptr ? name.get() : name_of(function);
}

bool has_name(Value function, const std::string& name) {
  const std::string full = "::" + demangled_name_of(function);
  const std::string_view without_parameters = std::string_view(full).substr(0, full.rfind('('));
  return full.ends_with("::" + name) || without_parameters.ends_with("::" + name);
}

std::string text_of(Value value) {
  const std::string text = take_message(LLVMPrintValueToString(value));
  return text.substr(text.find_first_not_of(' '));
}

std::string place_of(Value instruction) {
  const unsigned line = LLVMGetDebugLocLine(instruction);
  if (line == 0) return "";
  unsigned length = 0;
  const char* file = LLVMGetDebugLocFilename(instruction, &length);
  return std::string(file, length) + ":" + std::to_string(line);
}

std::string string_at(Value pointer) {
  // Before opaque pointers, a literal is the address of its first element.
  if (LLVMIsAConstantExpr(pointer) != nullptr) pointer = LLVMGetOperand(pointer, 0);
  Value text = LLVMIsAGlobalVariable(pointer) != nullptr ? LLVMGetInitializer(pointer) : nullptr;
  if (text != nullptr && LLVMIsAConstantAggregateZero(text) != nullptr) return "";
  if (text == nullptr || LLVMIsAConstantDataArray(text) == nullptr)
    throw Refusal("a name has to be a string literal");
  std::size_t length = 0;
  const char* characters = LLVMGetAsString(text, &length);
  return {characters, length - 1};
}

std::vector<Value> calls_in(Value function, const std::string& callee) {
  std::vector<Value> all;
  for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block != nullptr;
       block = LLVMGetNextBasicBlock(block)) {
    for (Value one = LLVMGetFirstInstruction(block); one != nullptr;
         one = LLVMGetNextInstruction(one)) {
      if (LLVMIsACallInst(one) != nullptr && name_of(LLVMGetCalledValue(one)) == callee)
        all.push_back(one);
    }
  }
  return all;
}

Type member_of(Type aggregate, unsigned index) {
  return LLVMGetTypeKind(aggregate) == LLVMStructTypeKind
             ? LLVMStructGetTypeAtIndex(aggregate, index)
             : LLVMGetElementType(aggregate);
}

Value element_of(Value constant, unsigned index) {
#if LLVM_VERSION_MAJOR >= 15
  return LLVMGetAggregateElement(constant, index);
#else
  return LLVMIsAConstantDataArray(constant) != nullptr ? LLVMGetElementAsConstant(constant, index)
                                                       : LLVMGetOperand(constant, index);
#endif
}

}  // namespace heapwright::prover
