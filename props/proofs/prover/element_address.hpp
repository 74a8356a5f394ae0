#pragma once

#include <vector>

#include "props/proofs/prover/memory.hpp"
#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {

// What a getelementptr computes from its operands. Each is held to the rules of `inbounds`, and an
// index into an array may reach the array's end but not pass it.
Term element_address(const Module& module, Value operation, const std::vector<Term>& operands,
                     const Memory& memory, const Memory::Checks& checks);

}  // namespace heapwright::prover
