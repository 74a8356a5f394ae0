// Finds a failure's cause by experiment, on a traced build of the target.
#pragma once

#include "findings/finding.hpp"
#include "fuzz/experiments/messages.hpp"
#include "subjects/worker_client.hpp"

namespace heapwright {

// A repair that mends every failing sequence near a finding's, and breaks none.
struct Cure {
  Repair repair;
  std::vector<Usage> usage;
};

class Experimenter {
 public:
  explicit Experimenter(const Subject& subject) : subject_(subject) {}

  // Gives the finding its lines and clues. It stays as it is if the target cannot be traced, or
  // does not fail when it is.
  void locate(Finding& finding);

  bool is_mended_by(const Cure& cure, const Finding& finding);

 private:
  template <typename Job>
  std::optional<typename Job::Answer> ask(const Job& job);
  bool is_ready();
  std::vector<Evidence> evidence_from(const Explanation& explanation) const;

  const Subject& subject_;
  std::optional<bool> is_ready_;
  SiteTable table_;
  std::vector<bool> is_adapter_;  // by function
  std::optional<Worker> worker_;
};

}  // namespace heapwright
