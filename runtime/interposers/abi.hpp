// For code with 4-byte pointers, which calls the same interposers as any other.
#pragma once

#include <cerrno>
#include <cstdint>

namespace heapwright {

// Such code can only reach an errno below 4 GiB. Null for other code.
inline constinit int* low_errno = nullptr;

// The upper half of a 4-byte argument's register is undefined.
inline std::uint64_t narrowed(std::uint64_t word) {
  return low_errno != nullptr ? word & UINT32_MAX : word;
}

template <typename Result>
Result failure(Result result, int error) {
  (low_errno != nullptr ? *low_errno : errno) = error;
  return result;
}

}  // namespace heapwright
