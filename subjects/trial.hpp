#pragma once

#include "subjects/subject.hpp"

namespace heapwright {

// How many of a few very plain sequences the target fails. Wrong assumptions about its pointers
// break these, and an ordinary fault seldom does.
std::size_t failures_in_trial(const Subject& subject);

}  // namespace heapwright
