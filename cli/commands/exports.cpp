#include "cli/commands/exports.hpp"

#include <fmt/core.h>

#include "bench/replay/results_text.hpp"
#include "findings/reports/sarif.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/json.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kIndexTest = "Performance index";
constexpr std::array<const char*, kLevelNames.size()> kLevelTests{
    "core: ordinary calls", "exhaustion: a full heap", "edge: NULL, size 0 and huge sizes"};

// A fault hides what lies behind it, so the levels after it have not been shown to be clean.
std::vector<GradedTest> graded_levels(const Report& report, const ExportOptions& options) {
  std::vector<GradedTest> tests;
  std::string obstacle = report.complete ? "" : "No verdict: the check was interrupted.\n";
  if (report.complete && report.exit_status() == kExitTrouble)
    obstacle = "No verdict: " + report.why_no_verdict() + ".\n";
  for (std::size_t level = 0; level <= static_cast<std::size_t>(report.level); ++level) {
    std::string faults;
    for (const ReportedFinding& finding : report.findings) {
      if (finding.level == kLevelNames[level]) faults += finding.text + "\n";
    }
    const bool passed = faults.empty() && obstacle.empty();
    const double points = options.level_points[level];
    const std::string verdict = passed ? "No fault found.\n" : faults.empty() ? obstacle : faults;
    tests.push_back(
        {kLevelTests[level], passed, passed ? points : 0, points,
         fmt::format("{}\nChecked as: {}; seed {}", verdict, report.assumed, report.seed)});
    if (obstacle.empty() && !passed)
      obstacle = fmt::format("Mend the faults at level {} first.\n", kLevelNames[level]);
  }
  return tests;
}

// In JUnit's terms this is an error, where a fault is a failure.
std::string junit_without_verdict(const std::string& cause) {
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="heapwright" tests="1" failures="0" errors="1">
    <testcase classname="heapwright" name="verdict">
      <error message="{}">{}</error>
    </testcase>
  </testsuite>
</testsuites>
)",
                     xml_text(cause.substr(0, cause.find('\n'))), xml_text(cause));
}

GradedTest graded_trace(const TraceResult& trace) {
  std::string output = trace.valid() ? counted(trace.ops, "call") : trace.error;
  if (trace.util) output += fmt::format(", utilisation {:.1f}%", 100 * *trace.util);
  if (!trace.warning.empty()) output += "\nwarning: " + trace.warning;
  return {trace.name, trace.valid(), 0, 0, output};
}

}  // namespace

Exports::Exports(ExportOptions options, std::optional<Level> level)
    : options_(std::move(options)), level_(level) {
  for (const fs::path file : {options_.sarif, options_.junit, options_.gradescope}) {
    if (file.has_parent_path()) make_folder(file.parent_path());
  }
  if (!options_.gradescope.empty())
    gradescope_.emplace(options_.gradescope, level_ ? "check" : "replay");
}

int Exports::run(const std::function<int()>& command) const {
  write_no_verdict("the run was stopped before its end", false);
  try {
    return command();
  } catch (const InputError& error) {
    write_no_verdict(with_limits_named(error.what()), true);
    throw;
  } catch (const Interrupted&) {
    write_no_verdict("the run was interrupted", true);
    throw;
  } catch (const std::exception& error) {
    write_no_verdict(with_limits_named(std::string("not the allocator's fault: ") + error.what()),
                     true);
    throw;
  }
}

void Exports::write_no_verdict(const std::string& cause, bool is_last) const {
  const std::string text = "No verdict: " + cause;
  // A pipe or a device cannot take back a first version.
  if (!options_.sarif.empty() && (is_last || !is_written_in_place(options_.sarif)))
    write_file(options_.sarif, sarif_without_verdict(text));
  if (!options_.junit.empty() && (is_last || !is_written_in_place(options_.junit)))
    write_file(options_.junit, junit_without_verdict(text));
  if (!gradescope_ || (!is_last && is_written_in_place(options_.gradescope))) return;
  if (!level_) {
    gradescope_->write({{kIndexTest, false, 0, options_.index_points, text}});
    return;
  }
  std::vector<GradedTest> tests;
  for (std::size_t level = 0; level <= static_cast<std::size_t>(*level_); ++level)
    tests.push_back({kLevelTests[level], false, 0, options_.level_points[level], text});
  gradescope_->write(tests);
}

void Exports::write(const Report& report, const fs::path& folder) const {
  if (!options_.sarif.empty()) write_file(options_.sarif, to_sarif(report, folder));
  if (!options_.junit.empty()) {
    const std::string cause = "No verdict: " + report.why_no_verdict();
    write_file(options_.junit, report.exit_status() == kExitTrouble ? junit_without_verdict(cause)
                                                                    : to_junit(report));
  }
  if (gradescope_) gradescope_->write(graded_levels(report, options_));
}

void Exports::write(const TargetResult& result) const {
  if (!gradescope_) return;
  const Score& score = result.score;
  const double index = score.util_points.value_or(0) + score.throughput_points.value_or(0);
  std::string output = as_columns(trace_table(result)) + "\n" + index_line(score);
  if (!score.index()) output += "The index is not whole: a part of it could not be measured.\n";
  std::vector<GradedTest> tests{{kIndexTest, result.valid(), options_.index_points * index / 100,
                                 options_.index_points, output}};
  for (const TraceResult& trace : result.traces) tests.push_back(graded_trace(trace));
  gradescope_->write(tests, {{kIndexTest, index},
                             {"Utilisation (%)", 100 * score.util.value_or(0)},
                             {"Throughput (Kops/s)", kops(score.ops, score.secs).value_or(0)}});
}

}  // namespace heapwright
