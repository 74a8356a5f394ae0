#pragma once

#include "subjects/interface/interface.hpp"
#include "subjects/project/assembly.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

// Finds out what kind of target the name stands for, builds it if need be, and starts it once.
// Throws InputError if it cannot be used.
Subject load_target(const TargetOptions& options);

// `blank.options` name a source, or a folder to find one in. Throws InputError.
Subject load_source(const Subject& blank);

// `blank.options` name a Rust crate. Throws InputError.
Subject load_crate(const Subject& blank);

// `library` is a path, or a name that the loader can find.
Subject load_library(Subject subject, const std::string& library);

// It is linked in like any other source, and held to the C standard. Throws InputError.
Subject load_malloc_source(Subject subject, Assembly& assembly, const Interface& interface,
                           const Settings& settings);

inline constexpr const char* kDefaultTarget = "segregated";
inline constexpr const char* kPreloadTarget = "preload";

bool is_builtin(const std::string& name);

// Throws InputError for an option that the design does not have.
Subject load_builtin(Subject subject);

// The text of heapwright list.
std::string describe_builtins();

}  // namespace heapwright
