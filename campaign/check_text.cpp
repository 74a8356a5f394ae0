#include "campaign/check_text.hpp"

#include <fmt/core.h>
#include <cmath>

#include "findings/triage/baseline.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string branch_share(const Report& report) {
  return fmt::format("{}% of branches", 100 * report.tally.branches.size() / report.branches);
}

std::string describe_shortfalls(const Report& report) {
  std::string text;
  for (const Shortfall& each : report.shortfalls) {
    text += each.minimum == 0 ? fmt::format("  {}: not reached\n", printable(each.part))
                              : fmt::format("  {}: {} of at least {} {}\n", printable(each.part),
                                            count_text(each.done), count_text(each.minimum),
                                            printable(each.unit));
  }
  return text + fmt::format("  {} should give each its minimum\n", printable(report.advice));
}

std::string describe_accepted(const Report& report) {
  if (report.accepted.empty()) return "";
  std::string text = counted(report.accepted.size(), "accepted fault") + ", not counted below:\n";
  for (const ReportedFinding& finding : report.accepted) {
    text += fmt::format("  {:<10} {:<24} {}\n", finding.level, printable(finding.reproducer),
                        printable(entry_for(finding)));
  }
  return text;
}

std::string describe_unchecked(const Report& report) {
  std::string text;
  for (const std::string& line : report.not_checked()) text += "not checked: " + line + "\n";
  return text;
}

}  // namespace

std::string advice_for(const std::vector<Shortfall>& shortfalls, const SearchOptions& search) {
  if (shortfalls.empty()) return "";
  const double factor = factor_to_make_up(shortfalls);
  if (!search.is_timed())
    return fmt::format("--calls {:.0f}", factor * static_cast<double>(search.max_calls));
  return fmt::format("--time {:.0f}s{}", std::ceil(factor * search.seconds),
                     search.max_calls == UINT64_MAX ? "" : " with no --calls");
}

std::string duration_text(double seconds) {
  const auto whole = static_cast<std::uint64_t>(seconds);
  if (whole < 60) return fmt::format("{:.1f} s", seconds);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

std::string describe_progress(const Report& report, double budget) {
  const std::uint64_t calls = report.tally.total().calls;
  const auto rate =
      static_cast<std::uint64_t>(static_cast<double>(calls) / std::max(report.seconds, 0.01));
  return fmt::format("{}, {} calls/s, {}{}",
                     budget > 0 ? duration_text(std::max(budget - report.seconds, 0.0)) + " left"
                                : counted(calls, "call"),
                     count_text(rate), report.branches > 0 ? branch_share(report) + ", " : "",
                     counted(report.findings.size(), "finding"));
}

std::string describe_work(const Report& report) {
  std::string text;
  for (const auto& [engine, work] : report.tally.engines) {
    text += fmt::format("  {:<10} {:>13} calls {:>11} sequences{}\n", name_of(engine),
                        count_text(work.calls), count_text(work.sequences),
                        work.note.empty() ? "" : "  " + work.note);
  }
  const Work total = report.tally.total();
  text +=
      fmt::format("checked {} in {}, {}, seed {}", counted(total.calls, "call"),
                  counted(total.sequences, "sequence"), duration_text(report.seconds), report.seed);
  if (report.branches > 0)
    text += fmt::format("; reached {} ({} of {})", branch_share(report),
                        report.tally.branches.size(), report.branches);
  return text + "\n" + describe_accepted(report);
}

std::string describe_verdict(const Report& report, const fs::path& folder) {
  const std::string where = printable((folder / "report.json").string());
  const char* cut = report.complete ? "" : "interrupted: ";
  if (report.findings.empty()) {
    constexpr std::array kLevels{"level core", "levels core and exhaustion", "any level"};
    const char* levels = kLevels[static_cast<std::size_t>(report.level)];
    if (report.complete && report.tally.granted == 0)
      return fmt::format("no verdict: not one request was granted; report in {}\n", where);
    if (report.complete && !report.shortfalls.empty())
      return fmt::format(
          "no fault found at {}, but the search was too short to call it clean; report in {}\n{}",
          levels, where, describe_shortfalls(report));
    return fmt::format("{}no fault found at {}; report in {}\n",
                       report.complete ? describe_unchecked(report) + "clean: " : cut, levels,
                       where);
  }
  std::string text = fmt::format("{}{} found; report in {}\n", cut,
                                 counted(report.findings.size(), "fault"), where);
  for (const ReportedFinding& finding : report.findings) {
    text += fmt::format("  {:<10} {:<24} {}\n", finding.level, printable(finding.reproducer),
                        printable(finding.source.empty() ? finding.message : finding.source));
  }
  return text;
}

}  // namespace heapwright
