// heapwright check, and heapwright fuzz, which is a check that keeps its corpus and can be resumed.
#pragma once

#include "campaign/check.hpp"
#include "cli/commands/exports.hpp"

namespace heapwright {

struct CheckOptions : CheckPlan {
  TargetOptions target;
  std::string out;
  ExportOptions exports;

  fs::path output_folder() const;
};

// Builds the target. If a platform's headers are missing, it writes a starter for them into the
// output folder. Throws InputError.
Subject load_or_write_starter(const CheckOptions& options);

// Returns the exit status.
int run_check(const CheckOptions& options);

}  // namespace heapwright
