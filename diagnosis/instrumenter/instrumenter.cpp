#include "diagnosis/instrumenter/instrumenter.hpp"

#include <llvm-c/Target.h>

#include <algorithm>
#include <map>
#include <set>

#include "diagnosis/instrumenter/ir.hpp"
#include "runtime/loading/adapter_file.hpp"

namespace heapwright {
namespace {

using ir::Value;

// That includes a function's first and last lines, which hold its braces.
constexpr std::size_t kMostLinesOfAccessor = 4;

// What an instruction was before any hook came between it and its operands.
struct Original {
  Value instruction;
  unsigned line;
  Value local;  // the variable that its address is in, if any
  std::string base_name;
};

class Instrumenter {
 public:
  explicit Instrumenter(LLVMModuleRef module) : module_(module) {}

  SiteTable run() {
    std::vector<Value> functions;
    for (Value at = LLVMGetFirstFunction(module_); at != nullptr; at = LLVMGetNextFunction(at)) {
      if (LLVMIsDeclaration(at) != 0) continue;
      // Its address is taken, so a body that was only there to be inlined has to be emitted.
      if (LLVMGetLinkage(at) == LLVMAvailableExternallyLinkage)
        LLVMSetLinkage(at, LLVMInternalLinkage);
      numbers_[at] = static_cast<std::uint32_t>(functions.size());
      functions.push_back(at);
    }
    // What a call that is left out calls instead.
    nothing_ =
        LLVMAddFunction(module_, "heapwright_nothing", LLVMFunctionType(word_, nullptr, 0, 0));
    LLVMPositionBuilderAtEnd(builder_, LLVMAppendBasicBlock(nothing_, ""));
    LLVMBuildRet(builder_, constant(0));
    for (Value function : functions) add_function(function);
    return std::move(table_);
  }

 private:
  Value constant(std::uint64_t value) const { return LLVMConstInt(word_, value, 0); }

  Value widened(Value value) const {
    return ir::is_pointer(LLVMTypeOf(value)) ? LLVMBuildPtrToInt(builder_, value, word_, "")
                                             : LLVMBuildIntCast2(builder_, value, word_, 0, "");
  }

  Value narrowed(Value word, LLVMTypeRef type) const {
    return ir::is_pointer(type) ? LLVMBuildIntToPtr(builder_, word, type, "")
                                : LLVMBuildIntCast2(builder_, word, type, 0, "");
  }

  std::uint64_t bytes_of(LLVMTypeRef type) const {
    return LLVMStoreSizeOfType(LLVMGetModuleDataLayout(module_), type);
  }

  Site& add_site(SiteKind kind, Value value = nullptr, const std::string& name = "") {
    Site site{.kind = kind,
              .function = static_cast<std::uint32_t>(table_.functions.size() - 1),
              .line = line_,
              .column = column_,
              .slot = static_cast<SiteId>(table_.sites.size())};
    if (value != nullptr) {
      LLVMTypeRef type = LLVMTypeOf(value);
      site.is_pointer = ir::is_pointer(type);
      site.bits = static_cast<std::uint8_t>(site.is_pointer ? 8 * bytes_of(type)
                                                            : LLVMGetIntTypeWidth(type));
      site.left_is_constant = LLVMIsAConstant(value) != nullptr;
    }
    if (!name.empty()) {
      const auto [entry, is_new] = names_.emplace(name, table_.names.size());
      if (is_new) table_.names.push_back(name);
      site.name = static_cast<std::uint32_t>(entry->second);
    }
    return table_.sites.emplace_back(site);
  }

  // Calls a hook for the site that was added last. Every hook takes and returns 64-bit words.
  Value hook(const std::string& name, std::vector<Value> arguments) {
    arguments.insert(arguments.begin(), constant(table_.sites.size() - 1));
    for (Value& argument : arguments) argument = widened(argument);
    const auto count = static_cast<unsigned>(arguments.size());
    std::vector<LLVMTypeRef> types(count, word_);
    LLVMTypeRef type = LLVMFunctionType(word_, types.data(), count, 0);
    const std::string symbol = "heapwright_trace_" + name;
    Value function = LLVMGetNamedFunction(module_, symbol.c_str());
    if (function == nullptr) function = LLVMAddFunction(module_, symbol.c_str(), type);
    return LLVMBuildCall2(builder_, type, function, arguments.data(), count, "");
  }

  // All that used the value now use what `make` builds from it.
  template <typename Make>
  void replace_uses(Value value, Make make) {
    std::set<Value> users;
    for (LLVMUseRef use = LLVMGetFirstUse(value); use != nullptr; use = LLVMGetNextUse(use))
      users.insert(LLVMGetUser(use));
    Value replacement = narrowed(make(), LLVMTypeOf(value));
    for (Value user : users) {
      for (unsigned index = 0; index < static_cast<unsigned>(LLVMGetNumOperands(user)); ++index) {
        if (LLVMGetOperand(user, index) == value) LLVMSetOperand(user, index, replacement);
      }
    }
  }

  void pass_result(Value instruction) {
    LLVMPositionBuilderBefore(builder_, LLVMGetNextInstruction(instruction));
    replace_uses(instruction, [&] { return hook("value", {instruction}); });
  }

  void pass_operand(Value instruction, unsigned index) {
    Value operand = LLVMGetOperand(instruction, index);
    LLVMSetOperand(instruction, index, narrowed(hook("value", {operand}), LLVMTypeOf(operand)));
  }

  void add_function(Value function) {
    const std::string file = ir::file_of(function);
    TracedFunction& entry = table_.functions.emplace_back(
        TracedFunction{ir::name_of(function), file, ir::signature_of(function)});
    entry.is_generated = file.ends_with(kAdapterFile);
    entry.is_foreign = file.empty() || entry.is_generated || file.ends_with("/adapter.h") ||
                       file.starts_with("/usr/include/") || file.starts_with("/usr/lib/") ||
                       file.starts_with("/usr/bin/../");
    entry.first_site = static_cast<SiteId>(table_.sites.size());
    std::vector<std::vector<Original>> blocks;
    std::set<unsigned> lines;
    for (ir::Block block : ir::blocks_of(function)) {
      blocks.push_back(originals_of(block));
      for (const Original& original : blocks.back()) lines.insert(original.line);
    }
    lines.erase(0);
    entry.is_accessor = blocks.size() == 1 && lines.size() <= kMostLinesOfAccessor;
    is_foreign_ = entry.is_foreign;
    slots_.clear();
    line_ = LLVMGetDebugLocLine(function);
    add_entry(function, blocks.front().front().instruction);
    for (const std::vector<Original>& block : blocks) add_block(block);
    entry.end_site = static_cast<SiteId>(table_.sites.size());
  }

  // It leaves out the instructions that LLVM allows no hook before.
  static std::vector<Original> originals_of(ir::Block block) {
    std::vector<Original> originals;
    for (Value instruction = LLVMGetFirstInstruction(block); instruction != nullptr;
         instruction = LLVMGetNextInstruction(instruction)) {
      const LLVMOpcode code = LLVMGetInstructionOpcode(instruction);
      if (code == LLVMAlloca || code == LLVMPHI || code == LLVMLandingPad) continue;
      Value base = instruction;
      if (code == LLVMLoad || code == LLVMStore || code == LLVMGetElementPtr)
        base = ir::base_of(LLVMGetOperand(instruction, code == LLVMStore ? 1 : 0));
      const bool is_named =
          LLVMIsAAllocaInst(base) != nullptr || LLVMIsAGlobalVariable(base) != nullptr;
      std::string name = is_named ? ir::name_of(base) : "";
      if (name.ends_with(".addr")) name.resize(name.size() - 5);
      originals.push_back(
          {instruction, LLVMGetDebugLocLine(instruction), LLVMIsAAllocaInst(base), name});
    }
    return originals;
  }

  void add_entry(Value function, Value first) {
    LLVMPositionBuilderBefore(builder_, first);
    add_site(SiteKind::kEntry);
    hook("enter", {function});
    for (unsigned index = 0; index < LLVMCountParams(function) && !is_foreign_; ++index) {
      Value parameter = LLVMGetParam(function, index);
      if (!ir::is_scalar(LLVMTypeOf(parameter))) continue;
      add_site(SiteKind::kParameter, parameter, ir::name_of(parameter));
      replace_uses(parameter, [&] { return hook("value", {parameter}); });
    }
  }

  void add_block(const std::vector<Original>& block) {
    unsigned statement_line = 0;
    for (const Original& original : block) {
      Value instruction = original.instruction;
      // A jump has the line of a closing brace, or of the start of its loop.
      const bool is_jump =
          LLVMIsABranchInst(instruction) != nullptr && LLVMIsConditional(instruction) == 0;
      if (original.line != 0 && !(is_jump && statement_line != 0)) line_ = original.line;
      column_ = original.line == line_ ? LLVMGetDebugLocColumn(instruction) : 0;
      const bool is_new = original.line > statement_line;
      if (!is_foreign_ && (is_new || (is_jump && statement_line != 0))) add_statement(instruction);
      statement_line = std::max(statement_line, original.line);
      LLVMPositionBuilderBefore(builder_, instruction);
      add_instruction(original);
    }
  }

  void add_statement(Value instruction) {
    ir::Block block = LLVMGetInstructionParent(instruction);
    const bool can_return = ir::can_split(block);
    add_site(SiteKind::kStatement).can_return = can_return;
    LLVMPositionBuilderBefore(builder_, instruction);
    Value leaves = hook("statement", {});
    if (!can_return) return;
    ir::Block rest = ir::split_before(instruction, builder_);
    Value function = LLVMGetBasicBlockParent(block);
    ir::Block exit = LLVMAppendBasicBlock(function, "");
    LLVMPositionBuilderAtEnd(builder_, block);
    LLVMBuildCondBr(builder_, LLVMBuildICmp(builder_, LLVMIntNE, leaves, constant(0), ""), exit,
                    rest);
    // The hook answers with one more than twice the result.
    LLVMPositionBuilderAtEnd(builder_, exit);
    LLVMTypeRef type = LLVMGetReturnType(LLVMGlobalGetValueType(function));
    if (LLVMGetTypeKind(type) == LLVMVoidTypeKind) {
      LLVMBuildRetVoid(builder_);
    } else {
      LLVMBuildRet(builder_, ir::is_scalar(type)
                                 ? narrowed(LLVMBuildAShr(builder_, leaves, constant(1), ""), type)
                                 : LLVMConstNull(type));
    }
  }

  void add_instruction(const Original& original) {
    Value instruction = original.instruction;
    const LLVMOpcode code = LLVMGetInstructionOpcode(instruction);
    if (code == LLVMLoad || code == LLVMStore) return add_access(original, code == LLVMStore);
    if (code == LLVMCall || code == LLVMInvoke) return add_call(instruction);
    if (code == LLVMRet) return add_return(instruction);
    if (is_foreign_) return;
    if (const std::optional<Operator> op = ir::operator_of(instruction)) {
      Value left = LLVMGetOperand(instruction, 0);
      Value right = LLVMGetOperand(instruction, 1);
      Site& site = add_site(code == LLVMICmp ? SiteKind::kComparison : SiteKind::kArithmetic, left);
      site.op = *op;
      site.right_is_constant = LLVMIsAConstant(right) != nullptr;
      LLVMPositionBuilderBefore(builder_, LLVMGetNextInstruction(instruction));
      replace_uses(instruction, [&] { return hook("operation", {instruction, left, right}); });
    } else if (code == LLVMGetElementPtr && original.local == nullptr &&
               ir::is_pointer(LLVMTypeOf(instruction))) {
      add_offset(instruction);
    }
  }

  void add_offset(Value instruction) {
    Value from = LLVMGetOperand(instruction, 0);
    Site& site = add_site(SiteKind::kOffset, from);
    site.op = Operator::kAdd;
    if (LLVMTypeRef array = ir::array_accessed_through(instruction))
      site.array_bytes = static_cast<std::uint32_t>(bytes_of(array));
    site.right_is_constant =
        LLVMIsAConstant(LLVMGetOperand(
            instruction, static_cast<unsigned>(LLVMGetNumOperands(instruction) - 1))) != nullptr;
    LLVMPositionBuilderBefore(builder_, LLVMGetNextInstruction(instruction));
    replace_uses(instruction, [&] {
      return hook("operation", {instruction, from,
                                LLVMBuildSub(builder_, widened(instruction), widened(from), "")});
    });
  }

  // The hooks make the accesses to what is not local themselves, so that they can leave one out.
  void add_access(const Original& original, bool is_store) {
    Value instruction = original.instruction;
    Value value = is_store ? LLVMGetOperand(instruction, 0) : instruction;
    Value address = LLVMGetOperand(instruction, is_store ? 1 : 0);
    if (!ir::is_scalar(LLVMTypeOf(value))) return;
    if (original.local != nullptr) {
      if (is_foreign_) return;
      Site& site =
          add_site(is_store ? SiteKind::kAssignment : SiteKind::kRead, value, original.base_name);
      if (address == original.local) site.slot = slots_.emplace(address, site.slot).first->second;
      return is_store ? pass_operand(instruction, 0) : pass_result(instruction);
    }
    add_site(is_store ? SiteKind::kStore : SiteKind::kLoad, value, original.base_name);
    Value bytes = constant(bytes_of(LLVMTypeOf(value)));
    if (is_store) {
      hook("store", {address, bytes, value});
    } else {
      LLVMReplaceAllUsesWith(instruction,
                             narrowed(hook("load", {address, bytes}), LLVMTypeOf(value)));
    }
    LLVMInstructionEraseFromParent(instruction);
  }

  void add_call(Value call) {
    Value called = LLVMGetCalledValue(call);
    Value callee = ir::base_of(called);
    const std::optional<SiteKind> bulk = ir::bulk_kind_of(call);
    const bool is_direct = LLVMIsAFunction(callee) != nullptr;
    if (LLVMIsAInlineAsm(called) != nullptr ||
        (!bulk && is_direct && LLVMGetIntrinsicID(callee) != 0))
      return;
    std::string name = is_direct ? ir::name_of(callee) : "";
    // As in llvm.memset.p0.i64.
    if (name.starts_with("llvm.")) name = name.substr(5, name.find('.', 5) - 5);
    for (unsigned index = 0; index < (bulk ? 3 : LLVMGetNumArgOperands(call)); ++index) {
      Value argument = LLVMGetOperand(call, index);
      if (is_foreign_ || !ir::is_scalar(LLVMTypeOf(argument))) continue;
      add_site(SiteKind::kArgument, argument, name);
      pass_operand(call, index);
    }
    const bool has_result = ir::is_scalar(LLVMTypeOf(call)) && LLVMIsACallInst(call) != nullptr;
    if (bulk) {
      add_site(*bulk);
      Value to = hook("bulk", {LLVMGetOperand(call, 0), LLVMGetOperand(call, 1),
                               LLVMGetOperand(call, 2), constant(*bulk == SiteKind::kSet ? 1 : 0)});
      if (has_result) LLVMReplaceAllUsesWith(call, narrowed(to, LLVMTypeOf(call)));
      return LLVMInstructionEraseFromParent(call);
    }
    if (is_foreign_) return;
    Site& site = add_site(SiteKind::kCall, nullptr, name);
    if (const auto number = numbers_.find(callee); number != numbers_.end()) {
      site.callee = number->second;
      LLVMSetOperand(call, static_cast<unsigned>(LLVMGetNumOperands(call) - 1),
                     narrowed(hook("call", {called, nothing_}), LLVMTypeOf(called)));
    } else {
      hook("call", {constant(0), constant(0)});
    }
    if (!has_result) return;
    add_site(SiteKind::kResult, call, name);
    pass_result(call);
  }

  void add_return(Value instruction) {
    const bool has_value = LLVMGetNumOperands(instruction) == 1 &&
                           ir::is_scalar(LLVMTypeOf(LLVMGetOperand(instruction, 0)));
    add_site(SiteKind::kReturn, has_value ? LLVMGetOperand(instruction, 0) : nullptr);
    if (has_value && !is_foreign_) pass_operand(instruction, 0);
    hook("leave", {});
  }

  LLVMModuleRef module_;
  LLVMBuilderRef builder_ = LLVMCreateBuilder();
  LLVMTypeRef word_ = LLVMInt64Type();
  Value nothing_ = nullptr;
  SiteTable table_;
  std::map<std::string, std::size_t> names_;
  std::map<Value, std::uint32_t> numbers_;  // of the functions
  std::map<Value, SiteId> slots_;           // of this function's variables
  unsigned line_ = 0;
  unsigned column_ = 0;
  bool is_foreign_ = false;
};

}  // namespace

SiteTable instrument(LLVMModuleRef module) { return Instrumenter(module).run(); }

}  // namespace heapwright
