#pragma once

#include "findings/finding/lead.hpp"
#include "findings/triage/baseline.hpp"
#include "findings/triage/diagnoser.hpp"
#include "findings/triage/output_folder.hpp"

namespace heapwright {

// The findings of a run, one for each cause, `core` first.
class Triage {
 public:
  Triage(const Subject& subject, const OutputFolder& folder, const Baseline& baseline)
      : subject_(subject), folder_(folder), baseline_(baseline), diagnoser_(subject) {}

  // Shrinking and the search for causes then stop in time, with the best that they have.
  void end_by(Clock::time_point end) { diagnoser_.experimenter().end_by(end); }

  // After a change of the subject's contract.
  void forget_workers() { diagnoser_.forget_workers(); }

  // Confirms a lead and saves it. Null if it does not fail in a fresh process, or has a known
  // cause.
  // `on_first` sees the first finding at once, before the slower search for its cause.
  const Finding* consider(const Lead& lead,
                          const std::function<void(const Finding&)>& on_first = {});

  // Replays a finding of an earlier run, and keeps it if it still fails.
  bool reopen(const ReportedFinding& earlier);

  // With those that the baseline accepts.
  const std::vector<Finding>& findings() const { return findings_; }
  std::optional<Diagnoser::Structure> structure() { return diagnoser_.structure(); }
  std::size_t open_count() const;
  // The lowest level of a finding that is not accepted.
  std::optional<Level> worst_level() const;
  Words notes() const;
  std::size_t unconfirmed() const { return unconfirmed_; }

  // The finding with the commands that show it again.
  std::string text_of(const Finding& finding) const;
  // The same, after the headline and the calls.
  std::string rest_of(const Finding& finding) const;

 private:
  std::optional<Finding> diagnose(const Sequence& calls, const RunOptions& options);
  void find_cause(Finding& finding);
  Sequence shrunk_in_full(const Lead& lead) const;
  bool is_known(const Finding& candidate) const;
  bool is_cured_already(const Finding& candidate);
  bool stands_alone(Finding& candidate);
  bool sets_aside(Finding& candidate);
  void note_as_part_of(const Finding& known, Finding& other);
  void drop_longer_forms_of(Finding& finding);
  void drop_those_explained_by(Finding& finding);
  const Finding& add(Finding finding);

  const Subject& subject_;
  const OutputFolder& folder_;
  const Baseline& baseline_;
  Diagnoser diagnoser_;
  Experimenter& experimenter_ = diagnoser_.experimenter();
  std::vector<Finding> findings_;
  std::vector<Finding> parts_;  // that are counted with one of those
  Words set_aside_;             // reproducers for whose causes there was no time
  Words notes_;
  std::size_t unconfirmed_ = 0;
};

// A lead with the calls of an earlier finding.
Lead lead_from(const ReportedFinding& earlier, Sequence calls, const Subject& subject);

}  // namespace heapwright
