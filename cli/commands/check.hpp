// heapwright check, and heapwright fuzz, which is a check that keeps its corpus and can be resumed.
#pragma once

#include "campaign/search.hpp"
#include "cli/commands/exports.hpp"
#include "findings/triage/baseline.hpp"

namespace heapwright {

struct CheckOptions {
  TargetOptions target;
  SearchPlan plan;
  bool is_campaign = false;
  std::string out;
  ExportOptions exports;
  Baseline baseline;
  std::size_t max_findings = SIZE_MAX;
  bool must_be_thorough = false;
};

// Returns the exit status.
int run_check(const CheckOptions& options);

}  // namespace heapwright
