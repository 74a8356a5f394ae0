// What the library worker's program and the harness agree on.
#pragma once

#include <cstddef>

#include "runtime/loading/target.hpp"

namespace heapwright {

struct LoadedLibrary {
  const char* name = "";
  std::size_t held_constructors = 0;  // in bytes
};

}  // namespace heapwright

// Fills in the target. Returns null, or why it cannot.
extern "C" const char* heapwright_adopt_library(const heapwright::LoadedLibrary* library,
                                                heapwright::Target* target);
