#pragma once

#include "findings/finding/tally.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// The functions, and the lines of other functions, that no sequence ran. Empty if there are none.
std::string describe_unreached(const Subject& subject, const Tally& tally);

}  // namespace heapwright
