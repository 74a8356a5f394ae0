// How unusual the calls are that it takes to show a fault.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "traces/call.hpp"

namespace heapwright {

enum class Level : std::uint8_t { kCore, kExhaustion, kEdge };

inline constexpr std::array<std::string_view, 3> kLevelNames{"core", "exhaustion", "edge"};
constexpr std::string_view name_of(Level level) {
  return kLevelNames[static_cast<std::size_t>(level)];
}

// What makes a call an edge case.
enum class Edge : std::uint8_t { kNone, kNull, kZero, kHuge, kOverflow, kBadAlignment };

// Sizes from here up are "near 2^31" or beyond.
inline constexpr std::uint64_t kHugeSize = kGiB;

// `size_max` is the target's SIZE_MAX.
Edge edge_of(const Call& call, std::uint64_t size_max);

// The alignment that a call asks for on top of the target's own, or 1.
std::uint64_t requested_alignment(const Call& call);

}  // namespace heapwright
