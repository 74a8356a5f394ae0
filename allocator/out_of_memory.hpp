#pragma once

#include <cerrno>

namespace heapwright::mm {

// Sets errno, and returns null.
[[gnu::cold, gnu::noinline]] inline void* out_of_memory() {
  errno = ENOMEM;
  return nullptr;
}

}  // namespace heapwright::mm
