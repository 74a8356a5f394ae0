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
  // Whether the change that mends `known` also mends `candidate`.
  bool is_cured_with(const Finding& known, const Finding& candidate);

  Experimenter& experimenter() { return experimenter_; }

 private:
  Worker& worker();
  void look_for_wrap(Finding& finding);
  // Also ranks the finding's lines afresh.
  void add_evidence(Finding& finding, const Explanation& explanation, Flavour flavour) const;

  const Subject& subject_;
  std::optional<Worker> worker_;
  std::optional<Worker> wrap_worker_;
  Experimenter experimenter_{subject_};
};

}  // namespace heapwright
