// What mallopt may change.
#pragma once

#include <cstddef>
#include <cstdint>

#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload {

// glibc's two limits, which programs have been tuned against.
inline constexpr std::size_t kFirstHugeSize = std::size_t{128} << 10;
inline constexpr std::size_t kAlwaysHugeSize = std::size_t{32} << 20;
// A process may have 65,530 mappings by default (vm.max_map_count), and needs most of them for its
// threads and files. Further blocks come from the arenas.
inline constexpr std::size_t kMostHugeBlocks = 4096;

struct Options {
  static constexpr std::size_t kByUse = SIZE_MAX - 1;

  // A request for this much gets a mapping of its own.
  Relaxed<std::size_t> huge_size{kFirstHugeSize};
  Relaxed<bool> huge_size_is_fixed{false};
  Relaxed<std::size_t> most_huge_blocks{kMostHugeBlocks};
  // The free memory that an arena may keep resident, however old.
  Relaxed<std::size_t> kept_idle_bytes{kByUse};
  Relaxed<std::size_t> most_arenas{kByUse};
};

inline constinit Options options;

}  // namespace heapwright::preload
