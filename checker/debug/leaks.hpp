// MM_LEAKS: the blocks that are live at exit, by where they were allocated.
#pragma once

#include <span>

#include "checker/debug/record.hpp"

namespace heapwright::mm::debug {

inline constexpr int kLeakStatus = 23;

// Is given the live blocks by address, and sets those that are no leaks to kReleased.
using Excuse = void(std::span<Record> blocks);

// If there are any and MM_LEAKS says so, it ends the process with kLeakStatus.
void list_leaks(Excuse* excuse);

}  // namespace heapwright::mm::debug
