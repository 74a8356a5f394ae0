// A guess is never a finding.
//
// A failure has to hold under every contract that the evidence allows. The evidence allows a weaker
// value of a guessed term if one of that value's witnesses fares better under it. If the failure
// then goes away, it becomes a note, and the weaker value takes the place of the guess.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// Puts the opening sequences to that rule, and adds a note and a caveat for each term that gives.
void settle_guesses(Subject& subject);

// Likewise for failing calls from a search. Returns whether they rest on a guess. The subject's
// description and options then have the weaker value too, so that a replay can be told of it.
bool weaken_guess_behind(Subject& subject, const Sequence& calls, const RunOptions& options);

// For an interface whose handout or header says what is asked: the terms that it leaves at their
// defaults are no guesses. The limit of the heap, and whether a lock is meant for threads, still
// are.
void hold_to_standard(Contract& contract);

}  // namespace heapwright
