#pragma once

#include <cstdint>

#include "support/architecture.hpp"

namespace heapwright {

using architecture::page_size;

inline void* pointer_to(std::uint64_t address) { return reinterpret_cast<void*>(address); }

}  // namespace heapwright
