// What the library worker's program and the harness agree on.
#pragma once

#include <cstddef>

#include "runtime/loading/target.hpp"

namespace heapwright {

// The command sets these in the worker's environment.
inline constexpr const char* kLibraryVariable = "HEAPWRIGHT_LIBRARY";
inline constexpr const char* kPlainLibraryVariable = "HEAPWRIGHT_PLAIN_LIBRARY";  // for timing
inline constexpr const char* kWrappingLibraryVariable = "HEAPWRIGHT_WRAPPING_LIBRARY";
inline constexpr const char* kPrefixVariable = "HEAPWRIGHT_PREFIX";

struct LoadedLibrary {
  const char* name = "";
  std::size_t held_constructors = 0;  // in bytes
  bool is_timed = false;              // it then meets the real kernel and real threads
};

}  // namespace heapwright

// Fills in the target. Returns null, or why it cannot.
extern "C" const char* heapwright_adopt_library(const heapwright::LoadedLibrary* library,
                                                heapwright::Target* target);
