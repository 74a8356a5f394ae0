#include "cli/class/class_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <span>

#include "cli/class/copies.hpp"
#include "cli/class/course.hpp"
#include "cli/class/examiner.hpp"
#include "cli/class/record.hpp"
#include "cli/class/sheets.hpp"
#include "cli/class/terms.hpp"
#include "findings/triage/output_folder.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/confinement.hpp"
#include "support/console.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kNotReached = "the run ended before its turn";
constexpr std::size_t kMostWarnings = 20;

struct Turn {
  const Submission* submission;
  Examiner examiner;
  Record record{};
  bool is_kept = false;  // from an earlier run
};

template <typename Step>
void in_parallel(std::span<Turn* const> turns, unsigned jobs, Step step) {
  std::atomic<std::size_t> next = 0;
  std::vector<std::future<void>> threads;
  for (std::size_t job = 0; job < std::min<std::size_t>(jobs, turns.size()); ++job) {
    threads.push_back(std::async(std::launch::async, [&] {
      for (std::size_t index = 0; (index = next++) < turns.size();) step(*turns[index]);
    }));
  }
  for (std::future<void>& thread : threads) thread.get();
}

class ClassRun {
 public:
  explicit ClassRun(ClassPlan plan)
      : plan_(std::move(plan)), roster_(read_roster(plan_)), folder_(plan_.out) {
    results_.title = plan_.target.name;
    results_.skipped = roster_.skipped;
    results_.confinement_gaps = Confinement::gaps();
    for (const Submission& submission : roster_.submissions)
      results_.rows.push_back({.name = submission.name, .error = kNotReached});
    const std::string earlier = text_or_nothing(plan_.out / "class.csv");
    if (!earlier.empty() && earlier.find(kNotReached) == earlier.npos)
      sheet_name_ = kUnfinishedSheet;
  }

  int run() {
    for (const std::string& gap : results_.confinement_gaps)
      print_note("warning: not confined: " + gap);
    for (const std::string& entry : roster_.skipped)
      print_note(printable("note: no row for " + entry));
    say(fmt::format("{}: {}, {} at a time, and each timed alone\n", printable(plan_.target.name),
                    counted(results_.rows.size(), "submission"), plan_.jobs));
    save();
    bool is_finished = true;
    try {
      examine_all();
    } catch (const Interrupted&) {
      is_finished = false;
    }
    if (is_finished) {
      sheet_name_ = kSheet;
      save();
      for (const char* ending : {".csv", ".html"})
        fs::remove(plan_.out / kUnfinishedSheet += ending);
    }
    const std::vector<Row>& rows = results_.rows;
    if (plan_.output == ClassPlan::Output::kCsv) print(as_csv(class_sheet(rows)));
    if (plan_.output == ClassPlan::Output::kJson) print(class_json(results_));
    say(fmt::format("\n{0}\n{1}.csv\n{1}.html\n", totals_of(rows),
                    printable((plan_.out / sheet_name_).string())));
    if (!is_finished) throw Interrupted();
    if (std::ranges::count(rows, Row::Verdict::kNone, &Row::verdict) > 0) return kExitTrouble;
    return std::ranges::count(rows, Row::Verdict::kFault, &Row::verdict) > 0 ? kExitFault
                                                                             : kExitClean;
  }

 private:
  static constexpr const char* kSheet = "class";
  // A finished sheet is only ever replaced by another.
  static constexpr const char* kUnfinishedSheet = "class-unfinished";

  void examine_all() {
    TracePool traces;
    make_copies(roster_.submissions, plan_, traces);
    const Course course = impose_course(roster_, plan_);
    results_.course = course.origin;
    say(printable("the course is " + course.origin) + "\n");

    const ScratchFolder scratch;
    const Reaper reaper(scratch.path());
    plan_.scratch = scratch.path();
    for (const fs::path& others : {fs::path(plan_.target.name), plan_.out, scratch.path()})
      plan_.confine_flags.push_back("--hide=" + others.string());
    line_up(course);
    settle_terms();

    std::vector<Turn*> waiting;
    for (Turn& turn : turns_) {
      if (turn.is_kept) enter(turn);
      if (!turn.is_kept) waiting.push_back(&turn);
    }
    // Searches share the machine, and then each of their submissions is timed with nothing beside
    // it.
    for (std::span<Turn* const> rest = waiting; !rest.empty();) {
      const std::span<Turn* const> batch =
          rest.first(std::min<std::size_t>(plan_.jobs, rest.size()));
      in_parallel(batch, plan_.jobs, [](Turn& turn) { turn.examiner.check(); });
      for (Turn* turn : batch) finish(*turn);
      rest = rest.subspan(batch.size());
    }
  }

  void line_up(const Course& course) {
    const fs::path command = fs::read_symlink("/proc/self/exe");
    Fingerprint of_the_run;
    of_the_run.add(std::to_string(fs::last_write_time(command).time_since_epoch().count()));
    of_the_run.add(plan_.check_flags.value_or(Words{"replay"}) + plan_.replay_flags);
    for (const fs::path& trace : plan_.traces) of_the_run.add_files(trace);
    for (const std::string& path : plan_.target.sources + plan_.target.include_folders)
      of_the_run.add_files(path);
    of_the_run.add_files(course.folder).add_files(plan_.target.settings_file);

    for (const Submission& submission : roster_.submissions) {
      TargetOptions target = options_for(submission, plan_);
      if (!course.folder.empty()) target.settings.push_back("handout=" + course.folder.string());
      Turn& turn = turns_.emplace_back(Turn{&submission, {submission.name, target, plan_}});
      turn.record.fingerprint =
          Fingerprint(of_the_run).add(target.as_arguments()).add_files(submission.copy()).value();
      if (!submission.error.empty()) {
        turn.examiner.fail(submission.error);
      } else if (const auto earlier = read_record(submission.folder);
                 earlier && !plan_.starts_afresh) {
        turn.is_kept = earlier->fingerprint == turn.record.fingerprint;
        if (turn.is_kept) turn.record = *earlier;
      }
    }
  }

  void settle_terms() {
    show_progress("building each submission");
    std::vector<Turn*> unknown;
    for (Turn& turn : turns_)
      if (!turn.is_kept) unknown.push_back(&turn);
    in_parallel(unknown, plan_.jobs,
                [](Turn& turn) { turn.record.own_terms = turn.examiner.survey(); });
    std::vector<CourseTerms> submitted;
    for (const Turn& turn : turns_)
      if (turn.examiner.row().error.empty()) submitted.push_back(turn.record.own_terms);
    TargetOptions handout = plan_.target;
    handout.name = plan_.handout;
    terms_ = terms_of_the_course(
        plan_.handout.empty() ? CourseTerms() : Examiner("", handout, plan_).survey(), submitted);
    for (Turn& turn : turns_) {
      const CourseTerms imposed = terms_to_impose(terms_, turn.record.own_terms);
      turn.is_kept = turn.is_kept && imposed == turn.record.imposed_terms;
      turn.record.imposed_terms = imposed;
      turn.examiner.hold_to(imposed);
    }
  }

  void finish(Turn& turn) {
    turn.examiner.replay();
    turn.record.row = turn.examiner.row();
    // A row that is not whole may be so because of the machine, and the next run tries again.
    if (turn.record.row.invalid_traces) write_record(turn.submission->folder, turn.record);
    enter(turn);
  }

  void enter(const Turn& turn) {
    Row& row = results_.rows[static_cast<std::size_t>(&turn - turns_.data())] = turn.record.row;
    row.warnings =
        warnings_about(turn.record.own_terms, terms_) + turn.submission->warnings + row.warnings;
    if (const std::size_t count = row.warnings.size(); count > kMostWarnings) {
      row.warnings.resize(kMostWarnings);
      row.warnings.push_back(fmt::format("and {} more", count - kMostWarnings));
    }
    const std::size_t total = results_.rows.size();
    say(printable(fmt::format("[{}/{}] {}{}: {}", ++done_, total, row.name,
                              turn.is_kept ? " (unchanged since the last run)" : "",
                              summary_of(row))) +
        "\n");
    for (const std::string& warning : row.warnings)
      print_note(printable(fmt::format("warning: {}: {}", row.name, warning)));
    show_progress(fmt::format("{} of {} done", done_, total));
    save();
  }

  void say(const std::string& text) const {
    if (plan_.output == ClassPlan::Output::kLines) print(text);
  }

  // After each row, so that a run that is killed loses none.
  void save() const {
    write_file(plan_.out / sheet_name_ += ".csv", as_csv(class_sheet(results_.rows)));
    write_file(plan_.out / sheet_name_ += ".html", class_page(results_));
  }

  ClassPlan plan_;
  Roster roster_;
  OutputFolder folder_;
  const char* sheet_name_ = kSheet;
  std::vector<Turn> turns_;
  CourseTerms terms_;
  ClassResults results_;
  std::size_t done_ = 0;
};

}  // namespace

int run_class(ClassPlan plan) { return ClassRun(std::move(plan)).run(); }

}  // namespace heapwright
