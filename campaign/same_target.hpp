// A campaign's findings belong to one allocator. On another, they would all read as fixed.
#pragma once

#include "support/files.hpp"

namespace heapwright {

// Whether two names are equal, or lead to one file.
bool is_same_target(const std::string& first, const std::string& second);

// Throws InputError if the folder's report is of another target than `name`. A target that has been
// moved away since cannot be told apart, and gets a warning.
void require_same_target(const fs::path& report, const std::string& name);

}  // namespace heapwright
