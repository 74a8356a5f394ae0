#pragma once

#include "findings/diagnoser.hpp"
#include "findings/lead.hpp"
#include "findings/output_folder.hpp"

namespace heapwright {

// The findings of a run, one for each cause, `core` first.
class Casebook {
 public:
  Casebook(const Subject& subject, const OutputFolder& folder)
      : subject_(subject), folder_(folder), diagnoser_(subject) {}

  // Confirms a lead and saves it. Null if it does not fail in a fresh process, or has a known
  // cause.
  const Finding* consider(const Lead& lead);

  // Replays a finding of an earlier run, and keeps it if it still fails.
  bool reopen(const ReportedFinding& earlier);

  const std::vector<Finding>& findings() const { return findings_; }
  std::size_t unconfirmed() const { return unconfirmed_; }

  // The finding with the commands that show it again.
  std::string text_of(const Finding& finding) const;

 private:
  bool is_known(const Finding& candidate) const;
  const Finding& add(Finding finding);

  const Subject& subject_;
  const OutputFolder& folder_;
  Diagnoser diagnoser_;
  std::vector<Finding> findings_;
  std::size_t unconfirmed_ = 0;
};

}  // namespace heapwright
