// What the instructions that touch no memory compute, by LLVM's Language Reference. To make a
// poison value is a fault at once, whether or not it is used.
#pragma once

#include <string>
#include <vector>

#include "props/proofs/prover/module.hpp"
#include "props/proofs/prover/term.hpp"

namespace heapwright::prover {

// Both throw Refusal for an instruction, a flag or an intrinsic that they do not know.
Term compute(const Module& module, Value instruction, const std::vector<Term>& operands,
             const Require& require);
Term compute_intrinsic(const std::string& name, const std::vector<Term>& arguments,
                       const Require& require);

// Of an instruction or a constant expression.
LLVMOpcode opcode_of(Value operation);

// The bits of the double that is nearest to a signed integer of 64 bits, with ties to even. Z3's
// own conversion would rule out its quick solver for bit vectors. A test proves the two equal.
Term nearest_double(const Term& integer);

}  // namespace heapwright::prover
