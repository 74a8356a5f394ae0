// Which accesses made a pause matter.
#pragma once

#include <span>
#include <vector>

#include "diagnosis/explain/messages.hpp"
#include "runtime/monitor/event_log.hpp"
#include "runtime/threads/step_log.hpp"

namespace heapwright {

// The access to blame, and then the others of its race. Empty if no call was paused and went on.
std::vector<Clue> clues_to_race(const EventLog& events, std::span<const Step> steps);

}  // namespace heapwright
