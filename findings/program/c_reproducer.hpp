#pragma once

#include "findings/finding/finding.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// A C program that shows the fault with nothing of Heapwright's. Its head says how to build it,
// given that it is saved as `path`.
std::string c_reproducer(const Finding& finding, const Subject& subject, const fs::path& path);

}  // namespace heapwright
