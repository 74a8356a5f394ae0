// Which accesses made a pause matter.
#pragma once

#include <span>
#include <vector>

#include "fuzz/explain/messages.hpp"
#include "fuzz/library/story.hpp"
#include "fuzz/library/threads/step_log.hpp"

namespace heapwright {

// The access to blame, and then the others of its race. Empty if no call was paused and went on.
std::vector<Clue> clues_to_race(const Story& story, std::span<const Step> steps);

}  // namespace heapwright
