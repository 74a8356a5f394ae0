// Prints a stack as functions, files and lines, if addr2line is there to find them. It allocates
// nothing.
#pragma once

#include "checker/debug/stack_depot.hpp"

namespace heapwright::mm::debug {

// Up to `most` of the program's frames, as far as main. Those of the runtimes and of the standard
// library's headers are left out, unless there are no others.
void print_stack(Stack stack, std::size_t most);

}  // namespace heapwright::mm::debug
