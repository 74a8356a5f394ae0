#pragma once

#include "support/files.hpp"

namespace heapwright {

// The headers outside a target's folder that its sources include by a relative path, such as
// "../sizes.h", and those that these include. A confined compiler has to be allowed to read them.
std::vector<fs::path> outside_headers_of(const fs::path& target);

}  // namespace heapwright
