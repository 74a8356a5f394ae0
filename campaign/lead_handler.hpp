// What a check does with each failure that its search reports.
#pragma once

#include "campaign/search.hpp"
#include "findings/triage/triage.hpp"

namespace heapwright {

class LeadHandler {
 public:
  // `level` is the highest that is searched.
  LeadHandler(Subject& subject, Triage& triage, Level level)
      : subject_(subject), triage_(triage), level_(level) {}

  // If the failure rests only on a guess, the guess is weakened and the search restarts under the
  // weaker term. Otherwise triage gets the lead. Returns the finding if it is new, and prints it.
  const Finding* handle(const Lead& lead, Search& search);

  // Runs the reproducers of accepted findings, and names those that no longer fail.
  void replay_accepted(const Baseline& baseline);

  // The failures of the search that did not recur in a fresh process.
  std::size_t unconfirmed() const { return triage_.unconfirmed() - mended_; }

 private:
  bool rests_on_a_guess(const Lead& lead, Search& search);
  const Finding* consider(const Lead& lead);

  Subject& subject_;
  Triage& triage_;
  Level level_;
  std::size_t mended_ = 0;   // of the accepted findings
  bool has_folded_ = false;  // the last finding was printed as one line
  double last_restart_ = 0;  // leads from before it were found under a stronger contract
};

}  // namespace heapwright
