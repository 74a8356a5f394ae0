#pragma once

#include "subjects/project/build_files.hpp"

namespace heapwright {

// Follows variables, conditions and rules as make would, and runs nothing.
BuildFiles read_makefile(const fs::path& file);

}  // namespace heapwright
