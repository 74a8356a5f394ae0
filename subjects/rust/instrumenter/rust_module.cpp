#include "subjects/rust/instrumenter/rust_module.hpp"

#include <llvm-c/DebugInfo.h>

#include <array>
#include <map>
#include <set>

#include "diagnosis/instrumenter/instrumenter.hpp"
#include "diagnosis/instrumenter/ir.hpp"
#include "support/rust_paths.hpp"

namespace heapwright {
namespace {

// rustc keeps a variable in a register, and stores a copy here for a debugger.
constexpr std::string_view kSpillEnding = ".dbg.spill";

// A closure lies in a scope that is named after the function round it.
std::string name_in_source(ir::Value function) {
  constexpr unsigned kScopeOperand = 1;
  constexpr unsigned kNameOperand = 2;
  ir::Value scope = LLVMMetadataAsValue(LLVMGetGlobalContext(), LLVMGetSubprogram(function));
  while (scope != nullptr && LLVMGetMDNodeNumOperands(scope) > kNameOperand) {
    std::vector<ir::Value> operands(LLVMGetMDNodeNumOperands(scope));
    LLVMGetMDNodeOperands(scope, operands.data());
    unsigned length = 0;
    const char* text =
        operands[kNameOperand] != nullptr ? LLVMGetMDString(operands[kNameOperand], &length) : "";
    const std::string_view name(text, length);
    if (!name.starts_with('{')) return std::string(name.substr(0, name.find('<')));
    scope = operands[kScopeOperand];
  }
  return "";
}

std::vector<ir::Value> instructions_of(ir::Value function) {
  std::vector<ir::Value> all;
  for (ir::Block block : ir::blocks_of(function)) {
    for (ir::Value at = LLVMGetFirstInstruction(block); at != nullptr;
         at = LLVMGetNextInstruction(at))
      all.push_back(at);
  }
  return all;
}

// Repairs change variables where they are assigned or read, so the later uses of a value have to
// read its copy. Only a copy in the value's own block is sure to come before all of those.
void read_variables_from_copies(ir::Value function, LLVMBuilderRef builder) {
  std::map<ir::Value, ir::Value> copies;  // by value
  for (ir::Value instruction : instructions_of(function)) {
    const bool is_store = LLVMIsAStoreInst(instruction) != nullptr;
    const std::string name = is_store ? ir::name_of(LLVMGetOperand(instruction, 1)) : "";
    const std::size_t ending = name.find(kSpillEnding);
    if (ending == std::string::npos) continue;
    ir::Value value = LLVMGetOperand(instruction, 0);
    ir::Value copy = LLVMGetOperand(instruction, 1);
    const bool is_variable =
        ending > 0 && ir::is_scalar(LLVMTypeOf(value)) && LLVMIsAInstruction(value) != nullptr &&
        LLVMGetInstructionParent(value) == LLVMGetInstructionParent(instruction);
    if (!is_variable || !copies.emplace(value, copy).second) {
      LLVMInstructionEraseFromParent(instruction);
      continue;
    }
    std::set<ir::Value> users;
    for (LLVMUseRef use = LLVMGetFirstUse(value); use != nullptr; use = LLVMGetNextUse(use))
      users.insert(LLVMGetUser(use));
    for (ir::Value at = instruction; at != value; at = LLVMGetPreviousInstruction(at))
      users.erase(at);
    for (ir::Value user : users) {
      if (LLVMIsAPHINode(user) != nullptr) continue;
      LLVMPositionBuilderBefore(builder, user);
      ir::Value read = LLVMBuildLoad2(builder, LLVMTypeOf(value), copy, "");
      for (unsigned index = 0; index < static_cast<unsigned>(LLVMGetNumOperands(user)); ++index) {
        if (LLVMGetOperand(user, index) == value) LLVMSetOperand(user, index, read);
      }
    }
  }
}

// The hooks keep a repaired run from writing just anywhere, but atomic updates have none. So each
// gets a plain store of what is there in front of it.
void announce_atomic_updates(ir::Value function, LLVMBuilderRef builder) {
  for (ir::Value update : instructions_of(function)) {
    const LLVMOpcode code = LLVMGetInstructionOpcode(update);
    if (code != LLVMAtomicRMW && code != LLVMAtomicCmpXchg) continue;
    ir::Value address = LLVMGetOperand(update, 0);
    LLVMPositionBuilderBefore(builder, update);
    LLVMBuildStore(builder, LLVMBuildLoad2(builder, LLVMInt8Type(), address, ""), address);
  }
}

// rustc moves a value with a memcpy of its size, which is no number that the author could have got
// wrong. Each goes into a function with no file, so that no repair makes it overrun the stack.
void hide_moves(ir::Value function, LLVMBuilderRef builder) {
  for (ir::Value move : instructions_of(function)) {
    if (LLVMIsAMemIntrinsic(move) == nullptr ||
        LLVMIsAConstantInt(LLVMGetOperand(move, 2)) == nullptr)
      continue;
    std::array operands{LLVMGetOperand(move, 0), LLVMGetOperand(move, 1)};
    std::array types{LLVMTypeOf(operands[0]), LLVMTypeOf(operands[1])};
    LLVMTypeRef type = LLVMFunctionType(LLVMVoidType(), types.data(), 2, 0);
    ir::Value mover = LLVMAddFunction(LLVMGetGlobalParent(function), "move", type);
    LLVMSetLinkage(mover, LLVMInternalLinkage);
    LLVMPositionBuilderBefore(builder, move);
    LLVMSetCurrentDebugLocation2(builder, LLVMInstructionGetDebugLoc(move));
    LLVMBuildCall2(builder, type, mover, operands.data(), 2, "");
    LLVMSetCurrentDebugLocation2(builder, nullptr);
    LLVMPositionBuilderAtEnd(builder, LLVMAppendBasicBlock(mover, ""));
    LLVMInstructionRemoveFromParent(move);
    LLVMInsertIntoBuilder(builder, move);
    for (const unsigned index : {0U, 1U}) LLVMSetOperand(move, index, LLVMGetParam(mover, index));
    LLVMBuildRetVoid(builder);
  }
}

}  // namespace

SiteTable instrument_rust(LLVMModuleRef module) {
  std::map<std::string, std::string> names;  // by symbol
  LLVMBuilderRef builder = LLVMCreateBuilder();
  for (ir::Value at = LLVMGetFirstFunction(module); at != nullptr; at = LLVMGetNextFunction(at)) {
    if (LLVMIsDeclaration(at) != 0 || LLVMGetSubprogram(at) == nullptr) continue;
    names[ir::name_of(at)] = name_in_source(at);
    announce_atomic_updates(at, builder);
    // The instrumenter takes a function with no file for one that is never at fault.
    if (is_in_rusts_library(ir::file_of(at))) {
      LLVMSetSubprogram(at, nullptr);
    } else {
      read_variables_from_copies(at, builder);
      hide_moves(at, builder);
    }
  }
  LLVMDisposeBuilder(builder);
  SiteTable table = instrument(module);
  const auto rename = [&](std::string& name) {
    name = names.contains(name) ? names.at(name) : name.substr(0, name.find('.'));
  };
  for (std::string& name : table.names) rename(name);
  for (TracedFunction& function : table.functions) rename(function.name);
  return table;
}

}  // namespace heapwright
