// Stack traces, taken and printed without allocating.
#pragma once

#include <array>

#include "checker/debug/settings.hpp"

namespace heapwright::mm::debug {

// Return addresses, innermost first, up to the first 0.
using Frames = std::array<std::uintptr_t, kMaxFrames>;

// `caller` is the return address into the client: what lies above it is ours.
Frames frames_from(const void* caller, std::size_t count);

// Never 0.
std::uint64_t hash_of(const Frames& frames);

// With files and lines, if addr2line is there to find them.
void print_frames(const Frames& frames);

}  // namespace heapwright::mm::debug
