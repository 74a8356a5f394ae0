// Turns a failed check of UBSan's into a failure: an index outside its array, or too wide a shift.
#pragma once

#include <cstdint>

namespace heapwright {

// For the calls that follow. `pointer_bits` are the target's, and lay its descriptions out.
void stop_at_undefined_behaviour(bool stops, unsigned pointer_bits);

// For a build without UBSan, whose tracer has seen an index outside its array.
void stop_at_traced_index(std::uint64_t site);

}  // namespace heapwright
