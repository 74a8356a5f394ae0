// How the scenarios of a check came out.
#pragma once

#include "campaign/scenario_runs.hpp"
#include "findings/scenarios/scenario_findings.hpp"

namespace heapwright {

struct ScenarioCount {
  std::size_t tried = 0;
  std::size_t passed = 0;
  std::size_t unfinished = 0;
  std::size_t left_out = 0;

  // Lines for the summary. Empty if there were no scenarios.
  std::string text() const;
};

// Waits for each run, hands its result to `findings`, and prints what is new. Stops after
// `most_findings`. `seconds` is the time at which they count as found.
ScenarioCount collect_scenarios(ScenarioRuns& runs, ScenarioFindings& findings,
                                std::size_t most_findings, double seconds);

}  // namespace heapwright
