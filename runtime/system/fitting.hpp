// A heap as large as the machine allows, and a stack as large as on any other.
#pragma once

#include <string>

#include "checker/contract/contract.hpp"

namespace heapwright {

// Lowers the heap's limit until its memory can be reserved with room left for the harness, and
// moves it if the kernel's address space is small. If nothing fits, the contract stays, and the
// Memory that is made from it says why.
void fit_to_machine(Contract& contract);

// Under `ulimit -s`, a legal recursion would crash, or an endless one would fill the memory.
void use_the_usual_stack();

// A note on what a lowered limit leaves untested, or nothing.
std::string describe_fitting(const Contract& contract);

}  // namespace heapwright
