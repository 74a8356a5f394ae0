#pragma once

#include "subjects/source_build.hpp"

namespace heapwright {

// `library` is a path, or a name that the loader can find.
Subject load_library(Subject subject, const std::string& library, bool threaded);

// A source that replaces malloc itself is tested as the library that it is meant to become.
Subject load_replacement(Subject subject, const std::shared_ptr<SourceBuild>& build);

}  // namespace heapwright
