#include "props/proofs/prover/executor.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "props/proofs/prover/element_address.hpp"
#include "props/proofs/prover/operations.hpp"
#include "props/proofs/prover/path.hpp"
#include "props/proofs/prover/solver.hpp"
#include "props/proofs/prover/statics.hpp"

namespace heapwright::prover {
namespace {

// A loop is followed to its end, so one that an input can prolong at will has to be refused.
constexpr std::size_t kMostInstructions = 200'000;
constexpr std::size_t kMostForks = 1000;
constexpr std::uint64_t kLongestCopy = 4096;

// Ends a path that no input takes any further, or that has met a fault.
struct PathEnds {};

Counterexample describe(const char* fault, const Path& path, const z3::model& model) {
  Counterexample found{fault};
  for (const auto& [name, value] : path.inputs)
    found.inputs.push_back({name, model.eval(value, true).get_numeral_uint64()});
  for (auto frame = path.frames.rbegin(); frame != path.frames.rend(); ++frame)
    found.places.push_back(place_of(frame->instruction));
  return found;
}

// Folding constants keeps addresses concrete, and keeps branches on them from Z3.
Term folded(const Term& result, const std::vector<Term>& operands) {
  const bool is_constant =
      std::all_of(operands.begin(), operands.end(), [](const Term& in) { return in.is_numeral(); });
  return is_constant && !result.is_numeral() ? result.simplify() : result;
}

class Executor {
 public:
  explicit Executor(const Module& module) : module_(module), statics_(module) {}
  Verdict run(Value proof);

 private:
  Frame& frame() { return path_.frames.back(); }
  Term value_of(Value value);
  std::vector<Term> operands_of(Value instruction);
  Term new_input(const std::string& name, unsigned width);
  void require(const Term& condition, const char* fault);
  Memory::Checks checks() { return {path_.example, require_}; }

  void follow_path();
  void step(Value instruction);
  void finish(const std::optional<Term>& result = std::nullopt);
  bool decide(const Term& condition);
  void assume(const Term& condition);
  void jump(LLVMBasicBlockRef target);
  void run_switch(Value instruction);

  Term allocate(Value instruction);
  Term aligned_address(Value access, unsigned operand);
  Term load(const Term& address, Type type);
  void store(const Term& address, const Term& value);
  Term update(Value instruction);

  void call(Value instruction);
  void enter(Value function, const std::vector<Term>& arguments);
  void leave(Value instruction);
  void call_intrinsic(const std::string& name, const std::vector<Term>& arguments);
  void call_declared(Value function, const std::vector<Term>& arguments);
  void replace(const std::string& name, Value stub);
  void expect_claims_reached(Value proof) const;

  const Module& module_;
  const Statics statics_;
  const Require require_ = [this](const Term& holds, const char* fault) { require(holds, fault); };
  Path path_;
  std::vector<Path> waiting_;
  Verdict verdict_;
  std::set<Value> reached_claims_;
  std::size_t instructions_ = 0;
  std::size_t forks_ = 0;
};

Verdict Executor::run(Value proof) {
  path_.memory = statics_.memory();
  std::vector<Term> arguments;
  for (Value one = LLVMGetFirstParam(proof); one != nullptr; one = LLVMGetNextParam(one))
    arguments.push_back(new_input(name_of(one), module_.width_of(LLVMTypeOf(one))));
  enter(proof, arguments);
  waiting_.push_back(path_);

  while (!waiting_.empty() && !verdict_.counterexample) {
    path_ = waiting_.back();
    waiting_.pop_back();
    follow_path();
    ++verdict_.paths;
  }
  if (!verdict_.counterexample) expect_claims_reached(proof);
  return verdict_;
}

void Executor::expect_claims_reached(Value proof) const {
  for (Value instruction : calls_in(proof, "claim")) {
    if (!reached_claims_.contains(instruction))
      throw Refusal("vacuous: no input reaches the claim at " + place_of(instruction));
  }
  if (reached_claims_.empty()) throw Refusal("vacuous: no input reaches a claim");
}

void Executor::follow_path() {
  while (!path_.frames.empty()) {
    Value instruction = frame().instruction;
    try {
      if (++instructions_ > kMostInstructions || forks_ > kMostForks)
        throw Refusal("too many paths, or a loop with no bound");
      step(instruction);
    } catch (const PathEnds&) {
      return;
    } catch (const Refusal& refusal) {
      throw Refusal(std::string(refusal.what()) + ", at " + place_of(instruction) + " in `" +
                    text_of(instruction) + "`");
    }
  }
}

Term Executor::value_of(Value value) {
  if (LLVMIsAConstant(value) != nullptr) return statics_.value_of(value);
  const auto known = frame().values.find(value);
  if (known == frame().values.end()) throw Refusal("unknown operand");
  return known->second;
}

// Of a call, its arguments.
std::vector<Term> Executor::operands_of(Value instruction) {
  const unsigned count = LLVMIsACallInst(instruction) != nullptr
                             ? LLVMGetNumArgOperands(instruction)
                             : static_cast<unsigned>(LLVMGetNumOperands(instruction));
  std::vector<Term> operands;
  for (unsigned index = 0; index < count; ++index)
    operands.push_back(value_of(LLVMGetOperand(instruction, index)));
  return operands;
}

Term Executor::new_input(const std::string& name, unsigned width) {
  if (width > 64) throw Refusal("the input " + name + " has more than 64 bits");
  path_.inputs.push_back({name, unknown(width)});
  return path_.inputs.back().value;
}

void Executor::require(const Term& condition, const char* fault) {
  if (condition.is_true()) return;
  const Term simpler = condition.simplify();
  if (simpler.is_true()) return;
  const bool holds_in_example = path_.example.eval(simpler, true).is_true();
  const auto breaking = holds_in_example ? satisfy(path_.condition && !simpler) : path_.example;
  if (!breaking) return;
  verdict_.counterexample = describe(fault, path_, *breaking);
  throw PathEnds();
}

void Executor::step(Value instruction) {
  switch (LLVMGetInstructionOpcode(instruction)) {
    case LLVMAlloca:
      return finish(allocate(instruction));
    case LLVMLoad:
      return finish(load(aligned_address(instruction, 0), LLVMTypeOf(instruction)));
    case LLVMStore:
      store(aligned_address(instruction, 1), value_of(LLVMGetOperand(instruction, 0)));
      return finish();
    case LLVMAtomicRMW:
      return finish(update(instruction));
    case LLVMFence:  // there is one thread
      return finish();
    case LLVMGetElementPtr:
      return finish(
          element_address(module_, instruction, operands_of(instruction), path_.memory, checks()));
    case LLVMBr: {
      const bool takes_first = LLVMIsConditional(instruction) == 0 ||
                               decide(is_set(value_of(LLVMGetCondition(instruction))));
      return jump(LLVMGetSuccessor(instruction, takes_first ? 0 : 1));
    }
    case LLVMSwitch:
      return run_switch(instruction);
    case LLVMCall:
      return call(instruction);
    case LLVMRet:
      return leave(instruction);
    case LLVMUnreachable:
      return require(truth(false), "code that is marked unreachable is reached");
    default:
      const std::vector<Term> operands = operands_of(instruction);
      return finish(folded(compute(module_, instruction, operands, require_), operands));
  }
}

void Executor::finish(const std::optional<Term>& result) {
  Value instruction = frame().instruction;
  if (result) {
    if (width_of(*result) != module_.width_of(LLVMTypeOf(instruction)))
      throw Refusal("a result of the wrong width");
    frame().values.insert_or_assign(instruction, *result);
  }
  frame().instruction = LLVMGetNextInstruction(instruction);
}

// This path goes the way of its example. If some input goes the other way, a copy of the path waits
// to run the instruction again with that input.
bool Executor::decide(const Term& condition) {
  const Term simpler = condition.simplify();
  if (simpler.is_true() || simpler.is_false()) return simpler.is_true();
  const bool holds = path_.example.eval(simpler, true).is_true();
  const Term other_way = path_.condition && (holds ? !simpler : simpler);
  if (const std::optional<z3::model> example = satisfy(other_way)) {
    ++forks_;
    waiting_.push_back(path_);
    waiting_.back().condition = other_way;
    waiting_.back().example = *example;
    path_.condition = path_.condition && (holds ? simpler : !simpler);
  }
  return holds;
}

void Executor::assume(const Term& condition) {
  path_.condition = path_.condition && condition;
  if (path_.example.eval(condition, true).is_true()) return;
  const std::optional<z3::model> example = satisfy(path_.condition);
  if (!example) throw PathEnds();
  path_.example = *example;
}

// All phis of a block read their operands before any of them is set.
void Executor::jump(LLVMBasicBlockRef target) {
  LLVMBasicBlockRef origin = LLVMGetInstructionParent(frame().instruction);
  std::vector<std::pair<Value, Term>> phis;
  Value next = LLVMGetFirstInstruction(target);
  for (; LLVMIsAPHINode(next) != nullptr; next = LLVMGetNextInstruction(next)) {
    for (unsigned index = 0; index < LLVMCountIncoming(next); ++index) {
      if (LLVMGetIncomingBlock(next, index) == origin)
        phis.emplace_back(next, value_of(LLVMGetIncomingValue(next, index)));
    }
  }
  for (const auto& [phi, value] : phis) frame().values.insert_or_assign(phi, value);
  frame().instruction = next;
}

void Executor::run_switch(Value instruction) {
  const Term value = value_of(LLVMGetOperand(instruction, 0));
  for (unsigned index = 1; index < LLVMGetNumSuccessors(instruction); ++index) {
    if (decide(value == value_of(LLVMGetOperand(instruction, 2 * index))))
      return jump(LLVMGetSuccessor(instruction, index));
  }
  jump(LLVMGetSwitchDefaultDest(instruction));
}

Term Executor::allocate(Value instruction) {
  if (constant_of(value_of(LLVMGetOperand(instruction, 0))) != 1)
    throw Refusal("an array on the stack with a length of its own");
  const std::uint64_t size = module_.size_of(LLVMGetAllocatedType(instruction));
  return number(frame().variables.emplace_back(path_.memory.add_variable(size)));
}

Term Executor::aligned_address(Value access, unsigned operand) {
  Term address = value_of(LLVMGetOperand(access, operand));
  const std::uint64_t mask = LLVMGetAlignment(access) - 1;
  const auto constant = constant_of(address);
  require(constant ? truth((*constant & mask) == 0) : (address & number(mask)) == 0,
          "a misaligned access");
  return address;
}

Term Executor::load(const Term& address, Type type) {
  const unsigned width = module_.width_of(type);
  return resized(path_.memory.load(address, (width + 7) / 8, checks()), width);
}

void Executor::store(const Term& address, const Term& value) {
  path_.memory.store(address, resized(value, (width_of(value) + 7) / 8 * 8), checks());
}

Term Executor::update(Value instruction) {
  const LLVMAtomicRMWBinOp operation = LLVMGetAtomicRMWBinOp(instruction);
  if (operation != LLVMAtomicRMWBinOpAdd && operation != LLVMAtomicRMWBinOpSub)
    throw Refusal("unknown instruction");
  const Term address = aligned_address(instruction, 0);
  const Term change = value_of(LLVMGetOperand(instruction, 1));
  Term old = load(address, LLVMTypeOf(instruction));
  store(address, (operation == LLVMAtomicRMWBinOpAdd ? old + change : old - change).simplify());
  return old;
}

void Executor::call(Value instruction) {
  Value function = statics_.function_at(value_of(LLVMGetCalledValue(instruction)));
  if (function == nullptr) throw Refusal("a call of an unknown address");
  if (const auto stub = path_.stubs.find(function); stub != path_.stubs.end())
    function = stub->second;
  const std::vector<Term> arguments = operands_of(instruction);
  if (LLVMGetIntrinsicID(function) != 0) return call_intrinsic(name_of(function), arguments);
  if (LLVMIsDeclaration(function) != 0) return call_declared(function, arguments);
  enter(function, arguments);
}

void Executor::enter(Value function, const std::vector<Term>& arguments) {
  Frame callee{LLVMGetFirstInstruction(LLVMGetEntryBasicBlock(function))};
  bool fits = LLVMCountParams(function) == arguments.size();
  for (unsigned index = 0; fits && index < arguments.size(); ++index) {
    Value parameter = LLVMGetParam(function, index);
    fits = module_.width_of(LLVMTypeOf(parameter)) == width_of(arguments[index]);
    callee.values.emplace(parameter, arguments[index]);
    if (const std::uint64_t size = module_.size_by_value(function, index); fits && size != 0) {
      const Term copy = number(callee.variables.emplace_back(path_.memory.add_variable(size)));
      store(copy, path_.memory.load(arguments[index], static_cast<unsigned>(size), checks()));
      callee.values.insert_or_assign(parameter, copy);
    }
  }
  if (!fits) throw Refusal("the arguments do not fit " + demangled_name_of(function));
  path_.frames.push_back(callee);
}

void Executor::leave(Value instruction) {
  std::optional<Term> result;
  if (LLVMGetNumOperands(instruction) != 0) result = value_of(LLVMGetOperand(instruction, 0));
  for (const std::uint64_t variable : frame().variables) path_.memory.remove_variable(variable);
  path_.frames.pop_back();
  if (!path_.frames.empty()) finish(result);
}

void Executor::call_intrinsic(const std::string& name, const std::vector<Term>& arguments) {
  const bool copies = name.starts_with("llvm.memcpy.");
  if (!copies && !name.starts_with("llvm.memset."))
    return finish(folded(compute_intrinsic(name, arguments, require_), arguments));
  const std::uint64_t length = constant_of(arguments[2]).value_or(UINT64_MAX);
  if (length > kLongestCopy) throw Refusal("a length that is unknown or above 4 KiB");
  if (length == 0) return finish();
  Term source = arguments[1];
  if (copies) {
    const Term distance = arguments[0] - source;
    require(
        distance == 0 || (z3::uge(distance, number(length)) && z3::uge(-distance, number(length))),
        "a copy overlaps its source");
  }
  const auto bytes = static_cast<unsigned>(length);
  store(arguments[0],
        copies ? path_.memory.load(source, bytes, checks()) : source.repeat(bytes).simplify());
  finish();
}

// Those of theorems/proof.hpp, and the one that libstdc++ calls if its assertions fail.
void Executor::call_declared(Value function, const std::vector<Term>& arguments) {
  Value instruction = frame().instruction;
  const std::string name = demangled_name_of(function);
  if (name == "any") return finish(new_input(string_at(LLVMGetOperand(instruction, 0)), 64));
  if (name == "assume") {
    assume(is_set(arguments[0]));
  } else if (name == "claim") {
    reached_claims_.insert(instruction);
    require(is_set(arguments[0]), "the claim is false");
  } else if (name == "declare_mapped") {
    path_.memory.add_mapping(arguments[0], arguments[1], require_);
  } else if (name == "replace") {
    replace(string_at(LLVMGetOperand(instruction, 0)), statics_.function_at(arguments[1]));
  } else if (name.starts_with("std::__glibcxx_assert_fail(")) {
    require(truth(false), "a precondition of the standard library is broken");
  } else if (name != "mutant") {
    throw Refusal("a call of " + name + ", which has no body");
  }
  finish();
}

void Executor::replace(const std::string& name, Value stub) {
  std::vector<Value> matches = module_.functions();
  std::erase_if(matches, [&](Value function) { return !has_name(function, name); });
  if (matches.size() != 1 || stub == nullptr)
    throw Refusal(name + " has to name one function, and names " + std::to_string(matches.size()));
  path_.stubs[matches[0]] = stub;
}

}  // namespace

Verdict prove(const Module& module, Value proof) { return Executor(module).run(proof); }

}  // namespace heapwright::prover
