// What the environment asks of the debugging mode. docs/debugging.md lists the variables.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heapwright::mm::debug {

inline constexpr std::size_t kMostShownFrames = 16;

enum class Leaks : std::uint8_t { kIgnored, kListed, kFailTheExit };
enum class GuardPages : std::uint8_t { kNone, kAfterPadding, kAfterLastByte };

struct Settings {
  static constexpr std::uint64_t kByHeapSize = UINT64_MAX;

  std::uint64_t check_interval = kByHeapSize;  // 0 is never
  std::uint64_t quarantine_bytes = std::uint64_t{4} << 20;
  std::size_t frames = 4;
  Leaks leaks = Leaks::kIgnored;
  GuardPages guard_pages = GuardPages::kNone;
  bool checks_pairs = true;
  const char* trace = nullptr;
};

// Set in the first call. That comes before any second thread, since pthread_create allocates.
inline constinit Settings settings;

// Ends the process with status 2 if a value makes no sense.
void read_settings();

}  // namespace heapwright::mm::debug
