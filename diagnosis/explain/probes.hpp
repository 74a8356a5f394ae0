// How a worker learns its target's layout, and looks at its heap.
#pragma once

#include "diagnosis/structure/reading.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

// Makes a few hundred calls in a child, on a pool like the one that `calls` set up. The answer is
// kept for later jobs. It is empty if the blocks have no tags that can be followed.
std::optional<HeapLayout> probe_layout(Runner& runner, const Sequence& calls);
// Likewise, for a target that runs with a repair: the result is not remembered.
std::optional<HeapLayout> probe_layout_afresh(Runner& runner, const Sequence& calls);

// It is good until the executor's next step.
HeapImage image_of(const Executor& executor);

}  // namespace heapwright
