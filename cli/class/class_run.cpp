#include "cli/class/class_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "cli/class/sheets.hpp"
#include "findings/triage/output_folder.hpp"
#include "subjects/settings/settings.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/confinement.hpp"
#include "support/console.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Each subfolder and each source is one, though a folder of traces is not.
std::vector<Submission> submissions_in(const fs::path& folder, const fs::path& out) {
  if (!fs::is_directory(folder))
    throw InputError(printable(folder.string()) + ": --class needs a folder of submissions");
  std::vector<Submission> submissions;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    std::error_code missing;
    const bool is_ours = fs::equivalent(entry.path(), out, missing) || name == "heapwright-out";
    if (name.starts_with('.') || name == "__MACOSX" || name == "traces" || is_ours) continue;
    if (entry.is_directory(missing) || is_source_file(name))
      submissions.push_back({name, entry.path().lexically_normal()});
  }
  if (submissions.empty())
    throw InputError(printable(folder.string()) + " holds no folders and no sources");
  std::ranges::sort(submissions, {}, &Submission::name);
  return submissions;
}

class ClassRun {
 public:
  explicit ClassRun(ClassPlan plan)
      : plan_(std::move(plan)),
        submissions_(submissions_in(plan_.target.name, plan_.out)),
        gaps_(Confinement::gaps()) {
    // The staff's file holds for all, so that no submission sets its own terms.
    TargetOptions& target = plan_.target;
    const fs::path staff_file = fs::path(target.name) / kSettingsFile;
    if (target.settings_file.empty() && fs::exists(staff_file)) target.settings_file = staff_file;
    // A mistake in it is reported once, and not in each row.
    Settings settings;
    if (!target.settings_file.empty()) settings.read_file(target.settings_file);
    for (const std::string& assignment : target.settings) settings.read_flag(assignment);
    for (const Submission& submission : submissions_)
      rows_.push_back({.name = submission.name, .error = "the run ended before its turn"});
  }

  int run() {
    const OutputFolder folder(plan_.out);
    for (const std::string& gap : gaps_) print_note("warning: not confined: " + gap);
    say(fmt::format(
        "{}: {}, {} at a time{}\n", printable(plan_.target.name),
        counted(rows_.size(), "submission"), plan_.jobs,
        gaps_.empty() ? ", each with no network and no writes outside its scratch folder" : ""));
    save();
    std::vector<std::thread> threads;
    for (std::size_t job = 0; job < std::min<std::size_t>(plan_.jobs, rows_.size()); ++job)
      threads.emplace_back([this] { take_turns(); });
    for (std::thread& thread : threads) thread.join();
    save();
    if (plan_.output == ClassPlan::Output::kCsv) print(as_csv(class_sheet(rows_)));
    if (plan_.output == ClassPlan::Output::kJson) print(class_json(rows_, gaps_));
    say(fmt::format("\n{}\n{}\n{}\n", totals_of(rows_),
                    printable((plan_.out / "class.csv").string()),
                    printable((plan_.out / "class.html").string())));
    if (interrupting_signal() != 0) throw Interrupted();
    if (std::ranges::count(rows_, Row::Verdict::kNone, &Row::verdict) > 0) return kExitTrouble;
    return std::ranges::count(rows_, Row::Verdict::kFault, &Row::verdict) > 0 ? kExitFault
                                                                              : kExitClean;
  }

 private:
  void take_turns() {
    for (std::size_t index = 0; (index = next_++) < submissions_.size();) {
      try {
        record(index, examine(submissions_[index], plan_));
      } catch (const Interrupted&) {
        return;
      } catch (const InputError&) {
        // The sheets could not be written. The last save tries again, and says why.
      }
    }
  }

  void record(std::size_t index, const Row& row) {
    const std::scoped_lock lock(mutex_);
    rows_[index] = row;
    say(printable(fmt::format("[{}/{}] {}: {}", ++done_, rows_.size(), row.name, summary_of(row))) +
        "\n");
    for (const std::string& warning : row.warnings)
      print_note(printable(fmt::format("warning: {}: {}", row.name, warning)));
    show_progress(fmt::format("{} of {} done", done_, rows_.size()));
    save();
  }

  void say(const std::string& text) const {
    if (plan_.output == ClassPlan::Output::kLines) print(text);
  }

  // After each row, so that a run that is killed loses none.
  void save() const {
    write_file(plan_.out / "class.csv", as_csv(class_sheet(rows_)));
    write_file(plan_.out / "class.html", class_page(plan_.target.name, rows_, gaps_));
  }

  ClassPlan plan_;
  std::vector<Submission> submissions_;
  Words gaps_;
  std::atomic<std::size_t> next_ = 0;
  std::mutex mutex_;
  std::vector<Row> rows_;
  std::size_t done_ = 0;
};

}  // namespace

int run_class(ClassPlan plan) { return ClassRun(std::move(plan)).run(); }

}  // namespace heapwright
