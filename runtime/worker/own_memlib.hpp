// Runs a course's own memlib between the allocator and the boundary.
#pragma once

#include "runtime/worker/linked_target.hpp"

namespace heapwright::own_memlib {

// Both return null, or why they cannot. A probe finds out whether the memlib takes its whole heap
// at once, changes the contract to match, and leaves the worker fit for nothing else.
const char* probe(const MemlibFunctions& memlib, Contract& contract);
const char* load(const MemlibFunctions& memlib, const Contract& contract);

// What the course's driver does before each init.
void start_heap();

}  // namespace heapwright::own_memlib
