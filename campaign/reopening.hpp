// A resumed campaign starts by running its earlier findings again.
#pragma once

#include "findings/scenarios/scenario_findings.hpp"
#include "findings/triage/triage.hpp"

namespace heapwright {

// Those of the folder's report that still fail go to `triage` or `scenarios`. Prints a line on
// each finding, and returns those that are fixed.
std::vector<ReportedFinding> reopen_findings(const OutputFolder& folder, Triage& triage,
                                             ScenarioFindings& scenarios);

}  // namespace heapwright
