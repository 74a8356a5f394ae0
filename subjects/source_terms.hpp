// From the reading of a source to the terms of its contract, before anything has been run.
#pragma once

#include "subjects/source_reading.hpp"

namespace heapwright {

// What fits below 4 GiB when each mapping has a gap beside it.
inline constexpr std::uint64_t kLargestLowMappings = 512 * kMiB;

// Settles every term. These three throw InputError if what is stated contradicts itself.
void choose_contract(const SourceReading& reading, Subject& subject);
// Two of its steps, which are repeated when the worker has told more.
void choose_heap(const SourceReading& reading, Subject& subject);
void apply_what_is_stated(const SourceReading& reading, Subject& subject);

// For an init that is told a size, and finds its memory by itself.
std::uint64_t length_for_init(const SourceReading& reading, const Subject& subject);

// A heap below 2 GiB, for an allocator that keeps addresses in an int.
void move_heap_low(Contract& contract);

}  // namespace heapwright
