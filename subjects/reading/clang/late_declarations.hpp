#pragma once

#include "subjects/reading/clang/cursors.hpp"

namespace heapwright::reader {

// The functions that return void, and that an earlier call has declared to return int.
std::vector<std::string> declared_late_in(CXCursor unit);

}  // namespace heapwright::reader
