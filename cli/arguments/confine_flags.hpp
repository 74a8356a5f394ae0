// --confine, for each command that runs a target.
#pragma once

#include "cli/arguments/arguments.hpp"

namespace heapwright {

void add_confine_flags(CLI::App& command);

// Returns what `run` returns. `names` are the targets, each with the flags of `target`.
int run_confined_if_asked(const CLI::App& command, TargetOptions target, const Words& names,
                          const std::function<int()>& run);

}  // namespace heapwright
