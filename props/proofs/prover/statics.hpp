// A module's functions, static variables and constants, as addresses and bytes.
#pragma once

#include <map>
#include <vector>

#include "props/proofs/prover/memory.hpp"
#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {

class Statics {
 public:
  explicit Statics(const Module& module);

  // As it is when the program starts. A variable that is only declared may hold anything.
  const Memory& memory() const { return memory_; }
  Term value_of(Value constant) const;
  // Null if there is none.
  Value function_at(const Term& address) const;

 private:
  void lay_out(Value constant, std::uint8_t* bytes) const;

  const Module& module_;
  Memory memory_;
  std::map<Value, std::uint64_t> addresses_;
};

}  // namespace heapwright::prover
