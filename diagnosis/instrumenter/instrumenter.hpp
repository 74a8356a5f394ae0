#pragma once

#include <llvm-c/Core.h>

#include "diagnosis/repairs/sites.hpp"

namespace heapwright {

// Sends every value that a function computes, loads, stores or passes on through a hook of
// diagnosis/experiments/tracer.cpp, which may note it or change it.
SiteTable instrument(LLVMModuleRef module);

}  // namespace heapwright
