// Sequences as fuzz inputs: "HW", a version byte, then for each call its op and, as LEB128, only
// the fields that the op has: slot, size, extra.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "traces/call.hpp"

namespace heapwright {

inline constexpr std::uint8_t kCodecVersion = 3;  // the newest; an input has the oldest that fits
inline constexpr std::size_t kMaxInputBytes = 8192;

using Bytes = std::vector<std::uint8_t>;

// Calls that do not fit in `max_bytes` are left off.
Bytes encode(const Sequence& calls, std::size_t max_bytes = SIZE_MAX);

// Any bytes after a valid header decode to a normalised sequence. Empty if the header is another's.
std::optional<Sequence> decode(std::span<const std::uint8_t> bytes);

}  // namespace heapwright
