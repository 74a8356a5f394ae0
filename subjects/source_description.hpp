// The first line of a check of a source, which says what was assumed.
#pragma once

#include "subjects/source_reading.hpp"

namespace heapwright {

// Gives the subject its description, which starts with `kind` and `calls`, and the caveats that
// come from how its sources were found and built.
void put_into_words(std::string kind, const std::string& calls, const Project& project,
                    const Assembly& assembly, Subject& subject);

// The same for an allocator with a malloc and a free.
Subject described(const SourceReading& reading, Subject subject);

}  // namespace heapwright
