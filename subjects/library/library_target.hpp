#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

// `library` is a path, or a name that the loader can find.
Subject load_library(Subject subject, const std::string& library, bool threaded = true);

// A source that replaces malloc itself is tested as the library that it is meant to become, built
// with heapwright-cc. `flags` are -I and -D. Throws BuildError in the compiler's words.
Subject load_malloc_source(Subject subject, const std::vector<fs::path>& sources,
                           const Words& flags);

}  // namespace heapwright
