// What a clean verdict says nothing about.
#pragma once

#include "findings/finding/tally.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// A line each for the threads, the calls and the oracles that its contract or its build rules out.
Words unchecked_in(const Subject& subject);

// The levels above `level`, and the engines that made no sequence. Empty if there are none.
std::string unchecked_by(const Tally& tally, Level level);

}  // namespace heapwright
