#pragma once

#include "cli/commands/exports.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

struct ReplayOptions {
  TargetOptions target;  // all but its name holds for each of `allocators`
  Words allocators;
  Words inputs;
  std::string trace_folder;
  bool json = false;
  bool with_lines = false;
  bool explains = false;
  bool csv = false;
  bool tabs = false;
  bool with_libc = false;
  bool for_grader = false;
  bool validity_only = false;
  bool as_mdriver = false;  // which calls the allocator's own checker only when asked
  bool check_every_call = false;
  double time_limit = 0;
  double reference_kops = 0;
  ExportOptions exports;
};

// Returns the exit status.
int run_replay(ReplayOptions options);

}  // namespace heapwright
