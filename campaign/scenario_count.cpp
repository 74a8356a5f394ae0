#include "campaign/scenario_count.hpp"

#include <fmt/core.h>

#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {

std::string ScenarioCount::text() const {
  std::string lines;
  if (tried > 0) lines += fmt::format("passed {} of {}\n", passed, counted(tried, "scenario"));
  if (left_out > 0)
    lines += counted(left_out, "scenario") + " will be tried once these faults are mended\n";
  return lines;
}

ScenarioCount collect_scenarios(ScenarioRuns& runs, ScenarioFindings& findings,
                                std::size_t most_findings, double seconds) {
  ScenarioCount count;
  std::size_t found = 0;
  for (const ScenarioRuns::Run& run : runs.all()) {
    if (run.is_dropped || found == most_findings) {
      ++count.left_out;
      continue;
    }
    const ScenarioResult& result = run.result.get();
    ++count.tried;
    if (result.end == ScenarioResult::End::kPassed) ++count.passed;
    if (result.is_unfinished()) ++count.unfinished;
    const std::string text = findings.consider(run.scenario, result, seconds);
    if (!text.empty()) ++found;
    print(text);
  }
  return count;
}

}  // namespace heapwright
