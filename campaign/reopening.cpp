#include "campaign/reopening.hpp"

#include <fmt/core.h>

#include "support/console.hpp"
#include "support/text.hpp"

namespace heapwright {

std::vector<ReportedFinding> reopen_findings(const OutputFolder& folder, Triage& triage,
                                             ScenarioFindings& scenarios) {
  if (!fs::exists(folder.report_path())) return {};
  const Report stored = read_report(folder.report_path());
  std::vector<ReportedFinding> findings = stored.all_findings();
  findings.insert(findings.end(), stored.fixed.begin(), stored.fixed.end());
  const auto still_fails = [&](const ReportedFinding& earlier) {
    return earlier.engine == kScenariosEngine ? scenarios.reopen(earlier, folder.path())
                                              : triage.reopen(earlier);
  };
  std::vector<ReportedFinding> fixed;
  for (const ReportedFinding& earlier : findings) {
    const char* state = "still open";
    if (!fs::exists(folder.path() / earlier.reproducer)) {
      state = "removed";
    } else if (!still_fails(earlier)) {
      state = "fixed";
      fixed.push_back(earlier);
    }
    print(printable(fmt::format("{}: {}, {}", state, earlier.reproducer, earlier.message)) + "\n");
  }
  return fixed;
}

}  // namespace heapwright
