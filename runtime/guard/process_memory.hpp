#pragma once

#include <cstdint>

namespace heapwright {

struct ProcessMemory {
  std::uint64_t mapped = 0;
  std::uint64_t resident = 0;
};

// In bytes. It allocates nothing, and is safe in a signal handler.
ProcessMemory process_memory();

// Lets the process map only this many more bytes. UINT64_MAX lifts the limit.
void limit_further_mappings(std::uint64_t bytes);

}  // namespace heapwright
