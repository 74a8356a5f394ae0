#pragma once

#include <cstdint>

#include "traces/call.hpp"

namespace heapwright {

// Makes any list of calls a valid program, in the one form that a trace file reads back to. Each
// allocation gets the next slot from 0, a free of nothing is dropped, a resize of nothing
// allocates, and fields that a call does not use are cleared.
Sequence normalised(const Sequence& calls);

// One more than the highest slot.
std::size_t slot_count(const Sequence& calls);

// The most bytes live at once if every request is met, saturating at UINT64_MAX.
std::uint64_t peak_live_bytes(const Sequence& calls);

bool contains(const Sequence& calls, Op op);

// True if the lab's three calls are all that it takes to write the sequence down.
bool is_classic(const Sequence& calls);

}  // namespace heapwright
