// A real malloc, which takes the place of libc's: a shared library, or the source of one.
#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/project/assembly.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// `library` is a path, or a name that the loader can find.
Subject load_library(Subject subject, const std::string& library);

// It is linked in like any other source, and held to the C standard. Throws InputError.
Subject load_malloc_source(Subject subject, Assembly& assembly, const Interface& interface,
                           const Settings& settings);

}  // namespace heapwright
