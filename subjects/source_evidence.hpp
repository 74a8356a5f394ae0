// What a source's words and imports say about the terms that have to be guessed.
#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/project/assembly.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Fills in the subject's evidence, but for its checker, and guesses whether it is for threads.
// One with no synchronisation at all gets a note.
void weigh_source(const Assembly& assembly, const std::set<std::string>& imports, Subject& subject);

// A checker that the settings do not name is only a guess, which a failure may weaken.
void weigh_checker(const Interface& interface, const Settings& settings, Subject& subject);

}  // namespace heapwright
