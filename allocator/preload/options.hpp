// What mallopt may change.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace heapwright::preload {

// glibc's two limits, which programs have been tuned against.
inline constexpr std::size_t kFirstHugeSize = std::size_t{128} << 10;
inline constexpr std::size_t kAlwaysHugeSize = std::size_t{32} << 20;

struct Options {
  static constexpr std::size_t kByUse = SIZE_MAX - 1;

  // A request for this much gets a mapping of its own.
  std::atomic<std::size_t> huge_size = kFirstHugeSize;
  std::atomic<bool> huge_size_is_fixed = false;
  std::atomic<std::size_t> most_huge_blocks = SIZE_MAX;
  // The free memory that an arena may keep resident, however old.
  std::atomic<std::size_t> kept_idle_bytes = kByUse;
  std::atomic<std::size_t> most_arenas = kByUse;
};

inline constinit Options options;

}  // namespace heapwright::preload
