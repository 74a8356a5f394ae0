#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// A note that lists the public functions which no call of the harness leads to, if there are any.
// Of a prebuilt library, only its symbols are known, so one of those may have run inside another.
Words note_on_uncalled(const Subject& subject);

}  // namespace heapwright
