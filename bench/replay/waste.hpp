// Notes on memory that an allocator wastes without breaking any rule.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// One each, with the numbers: if blocks are several times their requests, if no request gets more
// than a sliver of the pool, and if a lab runs out of memory in its course's traces.
Words notes_on_waste(const Subject& subject);

}  // namespace heapwright
