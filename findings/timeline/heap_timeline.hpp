// Where each call left its block, for heapwright view.
#pragma once

#include "findings/timeline/messages.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

HeapTimeline timeline_of(Runner& runner, const TimelineJob& job);

}  // namespace heapwright
