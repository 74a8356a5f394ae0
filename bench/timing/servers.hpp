// Three habits of servers, which no trace of one thread shows.
#pragma once

#include <array>
#include <string_view>

#include "runtime/loading/target.hpp"

namespace heapwright {

enum class ServerShape : std::uint8_t {
  kHandOver,  // a thread leaves its blocks to the next, which replaces them one by one
  kTurnover,  // short-lived threads build up mixed sizes, swap some, and free the rest
  kBuffers,   // buffers of 5 to 25 MiB are replaced and filled
};
inline constexpr std::array<std::string_view, 3> kServerShapeNames{"hand-over", "turnover",
                                                                   "buffers"};

struct ServerCost {
  double seconds = 0;
  std::uint64_t resident_bytes = 0;  // what the process's peak grew by
  bool was_refused = false;
};

// It uses the target up, so it runs in a child.
ServerCost run_server(const Target& target, ServerShape shape, std::uint64_t seed);

}  // namespace heapwright
