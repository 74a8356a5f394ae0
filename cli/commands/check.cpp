#include "cli/commands/check.hpp"

#include <fmt/format.h>

#include "bench/replay/waste.hpp"
#include "campaign/campaign.hpp"
#include "campaign/coverage_text.hpp"
#include "campaign/overtime.hpp"
#include "campaign/same_target.hpp"
#include "campaign/scenario_runs.hpp"
#include "cli/commands/check_text.hpp"
#include "cli/commands/earlier_report.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/reports/report.hpp"
#include "findings/scenarios/scenario_findings.hpp"
#include "findings/triage/triage.hpp"
#include "findings/triage/uncalled.hpp"
#include "runtime/system/fitting.hpp"
#include "subjects/guesses/guesses.hpp"
#include "subjects/guesses/trials.hpp"
#include "subjects/load_target.hpp"
#include "subjects/port/missing_port.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

constexpr auto kProgressInterval = 200ms;
constexpr double kSecondsBetweenReports = 2;
constexpr double kSecondsBetweenLogLines = 60;
// A check ends within twice its budget, and needs the last of that to write its results.
constexpr double kBudgetsUntilTriageEnds = 1.85;
constexpr double kBudgetsToSortLateLeads = 0.1;
// Even if building the target was slow.
constexpr double kLeastBudgetsAfterTheBuild = 1.25;

fs::path output_folder_of(const CheckOptions& options) {
  return options.out.empty() ? default_output_folder(options.target.name) : fs::path(options.out);
}

Subject load_or_write_starter(const CheckOptions& options) try {
  return load_target(options.target);
} catch (const MissingPortError& error) {
  const fs::path folder = output_folder_of(options) / "starter";
  throw InputError(
      fmt::format("{}\n{}", error.what(), error.write_starter(folder, options.target)));
}

Subject load_or_withdraw_verdict(const CheckOptions& options) try {
  return load_or_write_starter(options);
} catch (const std::exception& error) {
  withdraw_earlier_verdict(output_folder_of(options), options.target.name, options.is_campaign,
                           error.what());
  throw;
}

class Check {
 public:
  explicit Check(const CheckOptions& options)
      : options_(options),
        plan_(options.plan),
        subject_(load_or_withdraw_verdict(options)),
        folder_(output_folder_of(options)),
        baseline_(options.baseline),
        triage_(subject_, folder_, baseline_),
        scenarios_(subject_, folder_, baseline_) {
    baseline_.add_entries(subject_.accepted, "the settings");
    report_.describe(subject_);
    report_.seed = plan_.seed;
    report_.level = plan_.level;
    report_.must_be_thorough = options.must_be_thorough;
    report_.branches = subject_.uninstrumented.empty() ? subject_.branches.size() : 0;
    plan_.corpus = subject_.scratch->path() / "corpus";
  }

  int run(const Exports& exports) {
    if (!options_.is_campaign && Campaign::exists_in(folder_.path())) {
      throw InputError(
          printable(folder_.path().string()) +
          " holds a campaign, whose report a check would replace; choose another with --out");
    }
    print(fmt::format("{}: {}\n", printable(options_.target.name), subject_.description));
    print(describe_fitting(subject_.contract));
    show_structure();
    if (options_.is_campaign) resume_campaign();
    make_folder(plan_.corpus);
    save();
    ScenarioRuns runs(subject_, plan_);
    search(runs);
    const std::string of_scenarios = collect(runs);
    report_.complete = interrupting_signal() == 0;
    report_.notes = triage_.notes() + report_.notes + scenarios_.notes();
    report_.notes = report_.notes + note_on_uncalled(subject_);
    // A heap that ordinary calls damage gives no numbers to trust.
    if (report_.complete && triage_.worst_level() != Level::kCore)
      report_.notes = report_.notes + notes_on_waste(subject_);
    note_refusal();
    note_unknown_waits();
    report_.notes = report_.notes + subject_.notes;
    save();
    exports.write(report_, folder_.path());

    print("\n" + describe_work(report_) + of_scenarios);
    if (report_.complete && report_.findings.empty())
      print(describe_unreached(subject_, report_.tally));
    if (report_.complete && campaign_)
      print(fmt::format("corpus: {}\n", counted(campaign_->minimise_corpus(subject_), "input")));
    if (triage_.unconfirmed() > mended_ && report_.findings.empty()) {
      print(fmt::format("note: {} did not recur in a fresh process\n",
                        counted(triage_.unconfirmed() - mended_, "failure")));
    }
    for (const std::string& note : report_.notes) print("note: " + printable(note) + "\n");
    print(describe_verdict(report_, folder_.path()));
    const int status = report_.exit_status();
    if (status == kExitTrouble && report_.complete)
      print_note("heapwright: no verdict: " + report_.why_no_verdict());
    return status;
  }

 private:
  void show_structure() {
    const auto structure = triage_.structure();
    if (!structure) return;
    report_.structure = structure->summary;
    report_.rules = structure->rules;
    print("structure: " + printable(report_.structure) + "\n");
    if (!report_.rules.empty())
      print(fmt::format("it keeps the rules: {}\n", fmt::join(report_.rules, ", ")));
  }

  void resume_campaign() {
    require_same_target(folder_.report_path(), options_.target.name);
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
    if (!fs::exists(folder_.report_path())) return;
    const Report stored = read_report(folder_.report_path());
    std::vector<ReportedFinding> findings = stored.all_findings();
    findings.insert(findings.end(), stored.fixed.begin(), stored.fixed.end());
    for (const ReportedFinding& earlier : findings) {
      const bool is_there = fs::exists(folder_.path() / earlier.reproducer);
      const bool is_open = is_there && (earlier.engine == kScenariosEngine
                                            ? scenarios_.reopen(earlier, folder_.path())
                                            : triage_.reopen(earlier));
      if (is_there && !is_open) report_.fixed.push_back(earlier);
      print(printable(fmt::format("{}: {}, {}",
                                  is_open    ? "still open"
                                  : is_there ? "fixed"
                                             : "removed",
                                  earlier.reproducer, earlier.message)) +
            "\n");
    }
  }

  void search(ScenarioRuns& runs) {
    Search search(subject_, plan_);
    double last_save = 0;
    double last_log_line = 0;
    const std::size_t known = triage_.open_count();
    Overtime overtime(folder_.path());
    if (plan_.is_timed()) {
      const Clock::time_point end = end_of_triage();
      triage_.end_by(end);
      overtime.end_by(end + std::chrono::duration_cast<Clock::duration>(
                                Seconds(kBudgetsToSortLateLeads * plan_.seconds)));
    }
    replay_accepted();
    const auto new_findings = [&] { return std::max(triage_.open_count(), known) - known; };
    while (!search.is_over() && new_findings() < options_.max_findings) {
      const std::optional<Lead> lead = search.next_lead(kProgressInterval);
      const Finding* finding = nullptr;
      const auto look_into = [&] {
        if (!rests_on_a_guess(*lead, search)) finding = consider(*lead);
      };
      if (lead && !overtime.allows(*lead, triage_.worst_level(), look_into))
        triage_.forget_workers();
      if (const std::optional<Level> level = triage_.worst_level()) runs.drop_from(*level);
      runs.start_if_due();
      report_.tally = search.tally();
      report_.seconds = search.elapsed();
      if (finding != nullptr || report_.seconds - last_save > kSecondsBetweenReports) {
        last_save = report_.seconds;
        save();
      }
      // No sequence gets past a fault in init.
      if (finding != nullptr && finding->calls.empty() && !finding->failure.in_checker &&
          !finding->is_blocker)
        break;
      show_progress(describe_progress(report_, plan_.seconds));
      if (campaign_ && !shows_progress() &&
          report_.seconds - last_log_line > kSecondsBetweenLogLines) {
        last_log_line = report_.seconds;
        print(describe_progress(report_, plan_.seconds) + "\n");
      }
    }
    report_.tally = search.tally();
    report_.shortfalls = search.shortfalls();
    report_.advice = advice_for(report_.shortfalls, plan_);
    findings_left_ = options_.max_findings - new_findings();
    report_.notes = overtime.notes();
  }

  Clock::time_point end_of_triage() const {
    const Seconds left(std::max(kBudgetsUntilTriageEnds * plan_.seconds - since_start_.seconds(),
                                kLeastBudgetsAfterTheBuild * plan_.seconds));
    return Clock::now() + std::chrono::duration_cast<Clock::duration>(left);
  }

  void replay_accepted() {
    for (const Baseline::Reproducer& earlier : baseline_.reproducers()) {
      const std::size_t passed = triage_.unconfirmed();
      consider(lead_from(earlier.finding, earlier.calls, subject_));
      if (triage_.unconfirmed() == passed) continue;
      ++mended_;
      print(printable(fmt::format("accepted, but it no longer fails: {}, {}", earlier.file.string(),
                                  earlier.finding.message)) +
            "\n");
    }
  }

  // Returns the lines that count them.
  std::string collect(ScenarioRuns& runs) {
    if (findings_left_ == 0 || interrupting_signal() != 0) return "";
    std::size_t tried = 0;
    std::size_t passed = 0;
    std::size_t unfinished = 0;
    for (const ScenarioRuns::Run& run : runs.all()) {
      if (run.is_dropped || findings_left_ == 0) continue;
      const ScenarioResult& result = run.result.get();
      ++tried;
      passed += result.end == ScenarioResult::End::kPassed ? 1 : 0;
      unfinished += result.is_unfinished() ? 1 : 0;
      const std::string text = scenarios_.consider(run.scenario, result, report_.seconds);
      findings_left_ -= text.empty() ? 0 : 1;
      print(text);
    }
    // For any other target they can hardly give more than notes.
    if (unfinished > 0 && subject_.options.drop_in) {
      report_.shortfalls.push_back({"scenarios", "programs", tried - unfinished, tried});
      report_.advice = advice_for(report_.shortfalls, plan_);
    }
    const std::size_t left_out = runs.all().size() - tried;
    return (tried > 0 ? fmt::format("passed {} of {}\n", passed, counted(tried, "scenario")) : "") +
           (left_out > 0 ? fmt::format("{} will be tried once these faults are mended\n",
                                       counted(left_out, "scenario"))
                         : "");
  }

  // Legal, but a program that frees a block to make room for another does not expect it.
  void note_refusal() {
    const Sequence& calls = report_.tally.refused_again;
    if (calls.empty()) return;
    const fs::path trace = folder_.path() / "refused-again.rep";
    write_file(trace, format_trace(calls));
    report_.notes.push_back(
        fmt::format("on a full heap, {} gets NULL right after a block of that size is freed; the "
                    "calls are in {}",
                    subject_.contract.text_of(calls.back()), trace.string()));
  }

  void note_unknown_waits() {
    if (report_.tally.unknown_waits == 0) return;
    report_.notes.push_back(fmt::format(
        "races with a thread that holds a lock were not checked in full: {} had no verdict, since "
        "another thread waited in a way that cannot be scheduled, such as a loop in assembly, and "
        "later ones did not pause at those places",
        counted(report_.tally.unknown_waits, "schedule")));
  }

  // If it does, the search goes on under the weaker term.
  bool rests_on_a_guess(const Lead& lead, Search& search) {
    const InterruptsHeld held;
    if (lead.seconds < last_restart_) {
      const std::optional<Failure> failure = Trials(subject_).run(lead.calls, lead.options).failure;
      if (!failure || failure->level > plan_.level) return true;
    }
    if (!weaken_guess_behind(subject_, lead.calls, lead.options)) return false;
    last_restart_ = search.restart(subject_);
    triage_.forget_workers();
    report_.describe(subject_);
    return true;
  }

  // What was found before Ctrl-C is still confirmed and saved.
  const Finding* consider(const Lead& lead) {
    const InterruptsHeld held;
    bool has_begun = false;
    const Finding* finding = triage_.consider(lead, [&](const Finding& first) {
      print(for_the_console("\n" + describe_symptom(first)));
      show_progress("looking for the cause");
      has_begun = true;
    });
    if (finding == nullptr || finding->is_accepted) return finding;
    const std::string line = editor_line(reported(*finding));
    // Nearly every lab has some, and they must not bury the fault that its author is after.
    if (finding->failure.level == Level::kEdge && triage_.worst_level() == Level::kCore) {
      print(std::exchange(has_folded_, true) ? "" : "\n");
      print(line.empty() ? printable(headline_of(finding->failure)) + "\n" : line);
    } else {
      print(for_the_console(has_begun ? triage_.rest_of(*finding)
                                      : "\n" + triage_.text_of(*finding)) +
            line);
      has_folded_ = false;
    }
    return finding;
  }

  void save() {
    report_.take(triage_.findings());
    scenarios_.add_findings_to(report_);
    if (campaign_) campaign_->save(report_.seconds, report_.complete);
    write_file(folder_.report_path(), to_json(report_));
  }

  const CheckOptions& options_;
  const Timer since_start_;
  SearchPlan plan_;
  Subject subject_;
  OutputFolder folder_;
  Baseline baseline_;
  Triage triage_;
  ScenarioFindings scenarios_;
  std::size_t findings_left_ = 0;  // of --max-findings, after the search
  std::size_t mended_ = 0;         // of the accepted findings
  bool has_folded_ = false;        // the last finding was printed as one line
  double last_restart_ = 0;        // leads from before it were found under a stronger contract
  std::optional<Campaign> campaign_;
  Report report_;
};

}  // namespace

int run_check(const CheckOptions& options) {
  const Exports exports(options.exports, options.plan.level);
  return exports.run([&] { return Check(options).run(exports); });
}

}  // namespace heapwright
