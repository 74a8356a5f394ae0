#pragma once

#include <cerrno>

namespace heapwright {

// Code with 4-byte pointers can only reach an errno below 4 GiB. Null for other code.
inline constinit int* low_errno = nullptr;

inline int& target_errno() { return low_errno != nullptr ? *low_errno : errno; }

}  // namespace heapwright
