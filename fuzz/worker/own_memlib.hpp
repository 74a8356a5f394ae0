// Runs a course's own memlib between the allocator and the boundary.
#pragma once

#include "fuzz/worker/linked_target.hpp"

namespace heapwright::own_memlib {

// Both return null, or why they cannot. A survey finds out whether the memlib takes its whole heap
// at once, changes the traits to match, and leaves the worker fit for nothing else.
const char* survey(const MemlibFunctions& memlib, Traits& traits);
const char* load(const MemlibFunctions& memlib, const Traits& traits);

// What the course's driver does before each init.
void start_heap();

}  // namespace heapwright::own_memlib
