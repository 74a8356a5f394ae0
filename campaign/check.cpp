#include "campaign/check.hpp"

#include <fmt/format.h>

#include "campaign/check_text.hpp"
#include "campaign/coverage_text.hpp"
#include "campaign/overtime.hpp"
#include "campaign/reopening.hpp"
#include "campaign/same_target.hpp"
#include "campaign/tally_notes.hpp"
#include "findings/triage/uncalled.hpp"
#include "runtime/system/fitting.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr Seconds kProgressInterval{0.2};
constexpr double kSecondsBetweenReports = 2;
constexpr double kSecondsBetweenLogLines = 60;

// No sequence gets past such a fault.
bool is_in_init(const Finding& finding) {
  return finding.calls.empty() && !finding.failure.in_checker && !finding.is_blocker;
}

}  // namespace

Check::Check(Subject subject, const fs::path& folder, CheckPlan plan, Timer since_start)
    : asked_(std::move(plan)),
      since_start_(since_start),
      subject_(std::move(subject)),
      folder_(folder) {
  asked_.baseline.add_entries(subject_.accepted, "the settings");
  if (!asked_.is_campaign && Campaign::exists_in(folder)) {
    throw InputError(
        printable(folder.string()) +
        " holds a campaign, whose report a check would replace; choose another with --out");
  }
  report_.seed = plan_.seed;
  report_.level = plan_.level;
  report_.must_be_thorough = asked_.must_be_thorough;
  report_.branches = subject_.uninstrumented.empty() ? subject_.branches.size() : 0;
  plan_.corpus = subject_.scratch->path() / "corpus";
}

const Report& Check::run(const Measurer& measure) {
  introduce();
  if (asked_.is_campaign) resume_campaign();
  make_folder(plan_.corpus);
  save();
  ScenarioRuns runs(subject_, plan_);
  search(runs);
  if (findings_left_ > 0 && interrupting_signal() == 0) finish_scenarios(runs);
  report_.advice = advice_for(report_.shortfalls, plan_);
  report_.complete = interrupting_signal() == 0;

  Words& notes = report_.notes;
  notes = triage_.notes() + notes + scenarios_.notes() + note_on_uncalled(subject_);
  if (report_.complete && triage_.worst_level() != Level::kCore) notes = notes + measure(subject_);
  notes = notes + notes_on_tally(report_.tally, subject_.contract, folder_.path()) + subject_.notes;
  save();
  return report_;
}

void Check::conclude() {
  print("\n" + describe_work(report_) + scenario_count_.text());
  if (report_.complete && report_.findings.empty())
    print(describe_unreached(subject_, report_.tally));
  if (report_.complete && campaign_)
    print(fmt::format("corpus: {}\n", counted(campaign_->minimise_corpus(subject_), "input")));
  if (leads_.unconfirmed() > 0 && report_.findings.empty()) {
    print(fmt::format("note: {} did not recur in a fresh process\n",
                      counted(leads_.unconfirmed(), "failure")));
  }
  for (const std::string& note : report_.notes) print("note: " + printable(note) + "\n");
  print(describe_verdict(report_, folder_.path()));
  if (report_.exit_status() == kExitTrouble && report_.complete)
    print_note("heapwright: no verdict: " + report_.why_no_verdict());
}

void Check::introduce() {
  print(fmt::format("{}: {}\n", printable(subject_.options.name), subject_.description));
  print(describe_fitting(subject_.contract));
  const auto structure = triage_.structure();
  if (!structure) return;
  report_.structure = structure->summary;
  report_.rules = structure->rules;
  print("structure: " + printable(report_.structure) + "\n");
  if (!report_.rules.empty())
    print(fmt::format("it keeps the rules: {}\n", fmt::join(report_.rules, ", ")));
}

void Check::resume_campaign() {
  require_same_target(folder_.report_path(), subject_.options.name);
  const Campaign& campaign = campaign_.emplace(folder_.path(), plan_.seconds);
  plan_.corpus = campaign.corpus();
  plan_.seconds = campaign.seconds_left();
  // The same command must not search the same ground again.
  plan_.seed += campaign.earlier_runs() << 32;
  if (campaign.earlier_runs() > 0) {
    print(fmt::format("resuming after {}, with {} in the corpus\n",
                      duration_text(campaign.earlier_seconds()),
                      counted(files_in(plan_.corpus).size(), "input")));
  }
  report_.fixed = reopen_findings(folder_, triage_, scenarios_);
}

void Check::search(ScenarioRuns& runs) {
  Search search(subject_, plan_);
  Overtime overtime(folder_.path());
  if (plan_.is_timed()) {
    const Deadlines deadlines = deadlines_for(plan_.seconds, since_start_.seconds());
    triage_.end_by(deadlines.triage);
    overtime.end_by(deadlines.late_leads);
  }
  const std::size_t known = triage_.open_count();
  const auto new_findings = [&] { return std::max(triage_.open_count(), known) - known; };
  leads_.replay_accepted(asked_.baseline);
  while (!search.is_over() && new_findings() < asked_.max_findings) {
    const std::optional<Lead> lead = search.next_lead(kProgressInterval);
    const Finding* finding = nullptr;
    const auto look_into = [&] { finding = leads_.handle(*lead, search); };
    if (lead && !overtime.allows(*lead, triage_.worst_level(), look_into)) triage_.forget_workers();
    if (const std::optional<Level> level = triage_.worst_level()) runs.drop_from(*level);
    runs.start_if_due();
    record_progress(search, finding != nullptr);
    if (finding != nullptr && is_in_init(*finding)) break;
  }
  report_.tally = search.tally();
  report_.shortfalls = search.shortfalls();
  report_.notes = overtime.notes();
  findings_left_ -= std::min(new_findings(), findings_left_);
}

void Check::record_progress(const Search& search, bool has_news) {
  report_.tally = search.tally();
  report_.seconds = search.elapsed();
  if (has_news || report_.seconds - last_save_ > kSecondsBetweenReports) {
    last_save_ = report_.seconds;
    save();
  }
  const std::string progress = describe_progress(report_, plan_.seconds);
  show_progress(progress);
  if (campaign_ && !shows_progress() &&
      report_.seconds - last_log_line_ > kSecondsBetweenLogLines) {
    last_log_line_ = report_.seconds;
    print(progress + "\n");
  }
}

void Check::finish_scenarios(ScenarioRuns& runs) {
  const ScenarioCount& count = scenario_count_ =
      collect_scenarios(runs, scenarios_, findings_left_, report_.seconds);
  // Only a drop-in replacement is judged by its scenarios. Other targets mostly get notes.
  if (count.unfinished > 0 && subject_.options.drop_in)
    report_.shortfalls.push_back(
        {"scenarios", "programs", count.tried - count.unfinished, count.tried});
}

void Check::save() {
  // A guess may have been weakened since the last time.
  report_.describe(subject_);
  report_.take(triage_.findings());
  scenarios_.add_findings_to(report_);
  if (campaign_) campaign_->save(report_.seconds, report_.complete);
  write_file(folder_.report_path(), to_json(report_));
}

}  // namespace heapwright
