// A worker is a program that holds one target. The harness is a shared library, so that the
// program's own data is exactly the target's and linking a new one takes milliseconds.
#pragma once

#include "runtime/loading/target.hpp"

namespace heapwright {

struct WorkerSetup {
  // Fills in the entry points and may adjust the contract. Returns null, or why it cannot.
  const char* (*load)(const char* name, Target* target);
  // The program's writable data.
  char* data_begin;
  char* data_end;
};

}  // namespace heapwright

// Serves the command's jobs until it hangs up.
extern "C" int heapwright_worker_main(const heapwright::WorkerSetup* setup);

// The linker's names for the ends of a program's writable data.
extern "C" char __data_start[];
extern "C" char _end[];
