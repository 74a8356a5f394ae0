// Where the threads of a stuck program are, by ptrace and libdw's unwinder.
#pragma once

#include "diagnosis/ranking/evidence.hpp"
#include "support/process_tree.hpp"

namespace heapwright {

// The frames that lie in `library`, innermost first, of each thread that has any. `library` is a
// path or a soname. There are none where ptrace is forbidden.
std::vector<std::vector<Frame>> stacks_inside(const std::string& library, const ProcessTree& tree);

}  // namespace heapwright
