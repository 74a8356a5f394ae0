// The weaker values of the terms that only classes, arenas and fixed pools may have: what an
// assertion on an argument rules out.
#pragma once

#include "subjects/guesses/weaker_values.hpp"

namespace heapwright {

WeakerValues larger_least_alignments(const Suspicion& suspicion);
WeakerValues larger_least_sizes(const Suspicion& suspicion);
WeakerValues smaller_largest_alignments(const Suspicion& suspicion);
WeakerValues rounder_block_sizes(const Suspicion& suspicion);
WeakerValues room_between_blocks(const Suspicion& suspicion);
WeakerValues frees_in_order(const Suspicion& suspicion);
WeakerValues a_stop_when_full(const Suspicion& suspicion);

}  // namespace heapwright
