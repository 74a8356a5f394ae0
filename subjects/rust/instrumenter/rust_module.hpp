// Makes rustc's unoptimised IR look like clang's, as far as the instrumenter relies on that.
#pragma once

#include <llvm-c/Core.h>

#include "diagnosis/repairs/sites.hpp"

namespace heapwright {

// As `instrument`, with the names that the source has. The module needs full debug information.
SiteTable instrument_rust(LLVMModuleRef module);

}  // namespace heapwright
