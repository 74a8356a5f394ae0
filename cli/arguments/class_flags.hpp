// The flags with which check and replay run strangers' code, and the choice between one target and
// a class.
#pragma once

#include "cli/arguments/arguments.hpp"
#include "cli/commands/check.hpp"
#include "cli/commands/replay.hpp"

namespace heapwright {

void add_class_flags_to_check(CLI::App& command);
void add_class_flags_to_replay(CLI::App& command);

// Both return the exit status.
int run_check_as_asked(const CLI::App& command, const CheckOptions& options);
int run_replay_as_asked(const CLI::App& command, ReplayOptions options);

}  // namespace heapwright
