#pragma once

#include "subjects/builtin_target.hpp"

namespace heapwright {

// Finds out what kind of target the name stands for, builds it if need be, and starts it once.
// Throws InputError if it cannot be used.
Subject load_target(const TargetOptions& options);

}  // namespace heapwright
