// Turns a failed check of UBSan's into a failure: an index outside its array, or too wide a shift.
#pragma once

namespace heapwright {

// For the calls that follow. `pointer_bits` are the target's, and lay its descriptions out.
void stop_at_undefined_behaviour(bool stops, unsigned pointer_bits);

}  // namespace heapwright
