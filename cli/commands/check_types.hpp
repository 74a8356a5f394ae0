#pragma once

#include "cli/commands/check.hpp"

namespace heapwright {

// As run_check. With `--allocator-type all`, it checks each allocator of the source in turn, into a
// folder of that name, and returns the highest status.
int run_check_of_types(const CheckOptions& options);

}  // namespace heapwright
