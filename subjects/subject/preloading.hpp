#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// A name of the library that LD_PRELOAD can hold, for a program that runs in the scratch folder.
// The loader splits the variable at spaces and colons, and expands dollars.
std::string preloadable(const std::string& library, const ScratchFolder& scratch);

}  // namespace heapwright
