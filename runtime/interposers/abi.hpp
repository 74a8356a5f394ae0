// For code with 4-byte pointers, which calls the same interposers as any other.
#pragma once

#include <cstdint>

#include "runtime/system/target_errno.hpp"

namespace heapwright {

// The upper half of a 4-byte argument's register is undefined.
inline std::uint64_t narrowed(std::uint64_t word) {
  return low_errno != nullptr ? word & UINT32_MAX : word;
}

template <typename Result>
Result failure(Result result, int error) {
  target_errno() = error;
  return result;
}

}  // namespace heapwright
