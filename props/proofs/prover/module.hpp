// A module of LLVM IR, through the C interface, which is the same from release to release.
#pragma once

#include <llvm-c/Core.h>
#include <llvm-c/Target.h>

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

namespace heapwright::prover {

using Value = LLVMValueRef;
using Type = LLVMTypeRef;

// The prover cannot decide, so there is neither a proof nor a counterexample.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The words such as nsw after an instruction's name.
using Flags = std::set<std::string>;

class Module {
 public:
  // Text or bitcode. Throws Refusal if it is neither.
  explicit Module(const std::string& ir);

  std::vector<Value> functions() const;
  std::vector<Value> variables() const;
  // The functions that are marked with PROOF.
  std::vector<Value> proofs() const;

  // In bytes, with the padding that it has in an array.
  std::uint64_t size_of(Type type) const;
  // Of a struct's member or an array's element.
  std::uint64_t offset_of(Type aggregate, unsigned index) const;
  // Of the term that stands for such a value. Throws Refusal for vectors and other types.
  unsigned width_of(Type type) const;

  // Of the struct that a parameter points to, if the function gets a copy of it. Otherwise 0.
  std::uint64_t size_by_value(Value function, unsigned parameter) const;

  const Flags& flags_of(Value instruction) const;

 private:
  std::unique_ptr<LLVMOpaqueContext, void (*)(LLVMContextRef)> context_;
  LLVMModuleRef module_ = nullptr;  // the context owns it
  mutable std::map<Value, Flags> flags_;
};

std::string name_of(Value value);
std::string demangled_name_of(Value function);
// `name` may leave out outer scopes, and the parameters: "Heap::flush".
bool has_name(Value function, const std::string& name);
std::string text_of(Value value);
// "file:line", or empty.
std::string place_of(Value instruction);
// The text of a string literal.
std::string string_at(Value pointer);

std::vector<Value> calls_in(Value function, const std::string& callee);
Type member_of(Type aggregate, unsigned index);
// Of a constant struct or array.
Value element_of(Value constant, unsigned index);

}  // namespace heapwright::prover
