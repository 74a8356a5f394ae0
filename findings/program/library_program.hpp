#pragma once

#include "findings/finding/finding.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// The C program of a finding in a real malloc. The library is the program's own malloc, and its
// threads are real ones, so the program confirms the finding without any of the harness.
std::string library_program(const Finding& finding, const Subject& subject, const fs::path& path);

}  // namespace heapwright
