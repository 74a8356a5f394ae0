#pragma once

#include "findings/finding/finding.hpp"
#include "findings/triage/experimenter.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {

class Diagnoser {
 public:
  explicit Diagnoser(const Subject& subject) : subject_(subject) {}

  // Empty if the calls do not fail in a fresh process.
  std::optional<Finding> diagnose(const Sequence& calls, RunOptions options);

  // A second, slower look, for a finding that is to be shown: where a huge size wraps, or else
  // which small change of the target mends it.
  void find_cause(Finding& finding);
  // Both of those.
  std::optional<Finding> diagnose_in_full(const Sequence& calls, const RunOptions& options) {
    std::optional<Finding> finding = diagnose(calls, options);
    if (finding) find_cause(*finding);
    return finding;
  }

  // After a change of the subject's contract, which each worker has a copy of.
  void forget_workers() {
    workers_.clear();
    experimenter_.forget_worker();
  }

  // What has been inferred of the target's heap, with the names of its variables.
  struct Structure {
    std::string summary;
    Words rules;  // that it keeps
  };
  std::optional<Structure> structure();

  Experimenter& experimenter() { return experimenter_; }

 private:
  Explanation explain(ExplainJob job, Flavour flavour = Flavour::kWatched);
  void add_source_lines(Finding& finding) const;
  void look_for_wrap(Finding& finding);
  // Also ranks the finding's lines afresh.
  void add_evidence(Finding& finding, const Explanation& explanation, Flavour flavour) const;

  const Subject& subject_;
  std::map<Flavour, Worker> workers_;
  Experimenter experimenter_{subject_};
};

}  // namespace heapwright
