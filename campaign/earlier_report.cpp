#include "campaign/earlier_report.hpp"

#include "campaign/campaign.hpp"
#include "campaign/same_target.hpp"
#include "findings/triage/output_folder.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

bool holds_report_on(const fs::path& folder, const std::string& target) try {
  return is_same_target(read_report(folder / "report.json").target, target);
} catch (const InputError&) {
  return false;
}

}  // namespace

void withdraw_earlier_verdict(const fs::path& folder, const std::string& target, bool is_campaign,
                              const std::string& cause) try {
  std::error_code unreadable;
  if (!fs::exists(folder / "report.json", unreadable)) return;
  const OutputFolder output(folder);
  if (Campaign::exists_in(folder)) {
    if (!is_campaign) return;
    require_same_target(output.report_path(), target);
  }
  Json report = read_versioned_json(output.report_path(), kReportFormat);
  report["complete"] = false;
  report["thorough"] = false;
  report["error"] = cause;
  write_file(output.report_path(), json_text(report));
} catch (const InputError& error) {
  // The error that matters is the one of the build, which the caller passes on.
  print_note(std::string("warning: the earlier report is left as it was: ") + error.what());
}

void withdraw_verdicts_below(const fs::path& folder, const std::string& target,
                             const std::string& cause) {
  std::error_code missing;
  for (const fs::path& subfolder : fs::directory_iterator(folder, missing)) {
    if (holds_report_on(subfolder, target))
      withdraw_earlier_verdict(subfolder, target, false, cause);
  }
}

}  // namespace heapwright
