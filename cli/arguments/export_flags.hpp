#pragma once

#include "cli/arguments/arguments.hpp"
#include "cli/commands/exports.hpp"

namespace heapwright {

void add_check_export_flags(CLI::App& command, ExportOptions& options);
void add_replay_export_flags(CLI::App& command, ExportOptions& options);

}  // namespace heapwright
