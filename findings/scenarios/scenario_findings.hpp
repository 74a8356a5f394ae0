// The findings and notes of a run's scenarios, with their reproducers.
#pragma once

#include "findings/scenarios/run.hpp"
#include "findings/triage/baseline.hpp"
#include "findings/triage/output_folder.hpp"

namespace heapwright {

// The engine that a report names for such a finding.
inline constexpr std::string_view kScenariosEngine = "scenarios";

class ScenarioFindings {
 public:
  ScenarioFindings(const Subject& subject, const OutputFolder& folder, const Baseline& baseline)
      : subject_(subject), folder_(folder), baseline_(baseline) {}

  // Returns the text of a new finding that is not accepted. A failure is only a note if no standard
  // forbids it, and the target was not said to be a drop-in replacement. Scenarios with one source
  // count as one cause.
  std::string consider(const Scenario& scenario, const ScenarioResult& result, double seconds);

  // Runs the scenario of an earlier finding from `folder` again. False if it now passes.
  bool reopen(const ReportedFinding& earlier, const fs::path& folder);

  // Among those of the search, by level.
  void add_findings_to(Report& report) const;
  const Words& notes() const { return notes_; }

 private:
  bool is_a_fault(const Scenario& scenario, const ScenarioResult& result) const;
  // Returns the path of the program.
  fs::path save(const Scenario& scenario, const ScenarioResult& result) const;

  const Subject& subject_;
  const OutputFolder& folder_;
  const Baseline& baseline_;
  std::set<std::string_view> failed_sources_;
  std::vector<ReportedFinding> findings_;
  Words notes_;
};

}  // namespace heapwright
