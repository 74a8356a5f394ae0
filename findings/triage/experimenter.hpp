// Finds a failure's cause by experiment, on a traced build of the target.
#pragma once

#include "diagnosis/experiments/messages.hpp"
#include "diagnosis/ranking/ranking.hpp"
#include "findings/finding/finding.hpp"
#include "findings/triage/traced_sources.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/timer.hpp"

namespace heapwright {

// The likeliest repairs that mend every failing sequence near a finding's, and break none.
struct Cure {
  std::vector<Repair> repairs;
  std::vector<Usage> usage;
};

class Experimenter {
 public:
  explicit Experimenter(const Subject& subject) : subject_(subject) {}

  // Experiments are then cut short, and none begins after that time.
  void end_by(Clock::time_point end) { end_ = end; }
  double seconds_left() const { return end_ ? Seconds(*end_ - Clock::now()).count() : INFINITY; }
  bool is_late() const { return seconds_left() <= 0; }

  void forget_worker() { worker_.reset(); }

  // Gives the finding its lines and clues. It stays as it is if the target cannot be traced, or
  // does not fail when it is.
  void locate(Finding& finding);

  // For fitting the weights: from now on `locate` hands over what it ranks, and compiles no diffs.
  using Examiner = std::function<void(const std::vector<Hypothesis>&, const SiteTable&)>;
  void examine_with(Examiner examiner) { examiner_ = std::move(examiner); }

  // Whether the change that mends `known` also mends `candidate`.
  bool is_cured_with(const Finding& known, const Finding& candidate);

  // The names of the functions whose bodies hold a line of the file whose path ends so.
  std::set<std::string> functions_at(const std::string& file, std::size_t line);

 private:
  template <typename Job>
  std::optional<typename Job::Answer> ask(const Job& job);
  Experiments experiments_in(const Located& located, std::vector<Evidence>& evidence);
  bool is_ready();
  bool can_trace(const Sequence& calls);

  const Subject& subject_;
  std::optional<Clock::time_point> end_;
  std::optional<bool> is_ready_;
  SiteTable table_;  // with names and paths as they are shown
  std::optional<TracedSources> sources_;
  std::optional<Worker> worker_;
  Examiner examiner_;
};

}  // namespace heapwright
