// Where an allocator's files leave something open, a few very plain sequences decide. A wrong
// assumption breaks these, and an ordinary fault seldom does.
#pragma once

#include "checker/contract/failure.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

std::size_t failures_in_trial(const Subject& subject);

// In a heap of zeros, as a course's driver has it.
bool serves_one_block(const Subject& subject);

Outcome outcome_of_one_request(const Subject& subject);

// What the source shows, beyond the contract's terms.
struct TrialEvidence {
  bool never_rounds = false;  // it makes no attempt at any alignment
  bool has_its_own_address = false;
  bool is_checker_stated = false;
};

// Tries the terms that are only guessed, and changes them to suit. Adds a caveat for each thing
// that will therefore not be tested.
void settle_by_trial(Subject& subject, const TrialEvidence& evidence);

}  // namespace heapwright
