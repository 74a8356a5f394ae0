// One check of a subject, or one run of a campaign: its search, its scenarios and its report.
#pragma once

#include "campaign/campaign.hpp"
#include "campaign/lead_handler.hpp"
#include "campaign/scenario_count.hpp"

namespace heapwright {

struct CheckPlan {
  SearchPlan plan;
  bool is_campaign = false;
  Baseline baseline;
  std::size_t max_findings = SIZE_MAX;
  bool must_be_thorough = false;
};

class Check {
 public:
  // Notes from measurements, which only mean something if ordinary calls leave the heap sound.
  using Measurer = std::function<Words(const Subject&)>;

  // `since_start` has been running since before the subject was built. Throws InputError if the
  // folder cannot be used.
  Check(Subject subject, const fs::path& folder, CheckPlan plan, Timer since_start);

  // Prints each finding as it is made, and keeps the folder's report up to date.
  const Report& run(const Measurer& measure);
  // After that: prints the work that was done, the notes and the verdict, and minimises a
  // campaign's corpus.
  void conclude();

 private:
  void introduce();
  void resume_campaign();
  void search(ScenarioRuns& runs);
  void record_progress(const Search& search, bool has_news);
  void finish_scenarios(ScenarioRuns& runs);
  void save();

  CheckPlan asked_;
  SearchPlan& plan_ = asked_.plan;
  const Timer since_start_;
  Subject subject_;
  OutputFolder folder_;
  Triage triage_{subject_, folder_, asked_.baseline};
  ScenarioFindings scenarios_{subject_, folder_, asked_.baseline};
  LeadHandler leads_{subject_, triage_, plan_.level};
  std::optional<Campaign> campaign_;
  std::size_t findings_left_ = asked_.max_findings;
  ScenarioCount scenario_count_;
  double last_save_ = 0;
  double last_log_line_ = 0;
  Report report_;
};

}  // namespace heapwright
