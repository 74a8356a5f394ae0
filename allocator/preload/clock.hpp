#pragma once

#include <cstdint>
#include <ctime>

namespace heapwright::preload {

using Milliseconds = std::uint64_t;

// Right to a few milliseconds, and read with no system call.
inline Milliseconds coarse_now() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return static_cast<Milliseconds>(now.tv_sec * 1000 + now.tv_nsec / 1'000'000);
}

}  // namespace heapwright::preload
