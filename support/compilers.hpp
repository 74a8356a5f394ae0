// The compilers that build a user's code.
#pragma once

#include "support/process.hpp"

namespace heapwright {

// The clang of this build's version, since LLVM's bitcode ties the tracer to that. Failing that,
// the distribution's own, then the newest, and then an empty path.
fs::path find_clang(bool for_cxx);

// C as the compilers took it that the labs were written for: an inline function is also emitted,
// `bool` is no keyword, and what clang 16 and gcc 14 made errors of is let through.
Words lenient_c_flags();

}  // namespace heapwright
