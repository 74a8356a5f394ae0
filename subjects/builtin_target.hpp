// The production allocator and the textbook designs, whose workers are built with the command.
#pragma once

#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr const char* kDefaultTarget = "segregated";

bool is_builtin(const std::string& name);

// Throws InputError for an option that the design does not have.
Subject load_builtin(Subject subject);

// The text of heapwright list.
std::string describe_builtins();

}  // namespace heapwright
