// What the environment asks of the debugging mode. docs/debugging.md lists the variables.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heapwright::mm::debug {

inline constexpr std::size_t kMaxFrames = 16;

struct Settings {
  static constexpr std::uint64_t kByHeapSize = UINT64_MAX;

  std::uint64_t check_interval = kByHeapSize;  // 0 is never
  std::uint64_t quarantine_bytes = std::uint64_t{4} << 20;
  std::uint64_t frames = 4;
  std::uint64_t lists_leaks = 0;
  const char* trace = nullptr;
};

// Ends the process with status 2 if a value makes no sense.
Settings read_settings();

}  // namespace heapwright::mm::debug
