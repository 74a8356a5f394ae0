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

// What nobody has stated, of an allocator whose interface is not a well-known one.
struct OpenQuestions {
  bool alignment = false;
  bool never_rounds = false;  // its source shows no attempt at any alignment
  bool heap_limit = false;
  bool pool_base = false;
  bool second_init = false;
  bool max_request = false;
  bool smallest_block = false;
  bool checker = false;
};

// Changes the subject to suit, and returns a remark on each thing that will therefore not be
// tested.
Words settle_by_trial(Subject& subject, const OpenQuestions& open);

}  // namespace heapwright
