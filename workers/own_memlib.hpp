// Runs a course's own memlib between the allocator and the simulated system.
#pragma once

#include "workers/linked_target.hpp"

namespace heapwright::own_memlib {

void adopt(const MemlibFunctions& memlib);
// On the real system: finds out whether the memlib takes its whole heap at once, and changes the
// contract to match.
void probe(Contract& contract);

// What the course's driver does before each init.
void start_heap();

}  // namespace heapwright::own_memlib
