// Keeps a wrong guess at an allocator's init from being reported as its fault.
#pragma once

#include "subjects/source_reading.hpp"

namespace heapwright {

// Throws InputError if its first request fails, and the guess at how to start it may be why.
void require_a_start(const SourceReading& reading, const Subject& subject);

}  // namespace heapwright
