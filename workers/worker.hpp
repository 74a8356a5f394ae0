// A worker is a program that holds one target. The harness is a shared library, so that the
// program's own data is exactly the target's and linking a new one takes milliseconds.
#pragma once

#include "runtime/loading/target.hpp"

namespace heapwright {

struct WorkerSetup {
  // Fills in the entry points and may adjust the contract. Returns null, or why it cannot. The
  // target's image is the program itself, unless this changes it.
  const char* (*load)(const char* name, Target* target);
  std::size_t held_constructors = 0;  // of the program, in bytes
};

}  // namespace heapwright

// Serves the command's jobs until it hangs up.
extern "C" int heapwright_worker_main(const heapwright::WorkerSetup* setup);
