// Where an allocator's files do not say how it has to be built or placed, a few very plain
// sequences choose between the builds. A wrong one breaks these, and an ordinary fault seldom does.
#pragma once

#include "checker/contract/failure.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

std::size_t failures_in_trial(const Subject& subject);

// In a heap of zeros, as a course's driver has it.
bool serves_one_block(const Subject& subject);

Outcome outcome_of_one_request(const Subject& subject);

}  // namespace heapwright
