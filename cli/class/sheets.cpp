#include "cli/class/sheets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "support/json.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr int kClassFormat = 1;
constexpr std::array kVerdicts{"clean", "fault", "no verdict"};

constexpr const char* kPageHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
  body { font: 14px/1.4 system-ui, sans-serif; color: #1c2530; background: white; margin: 16px; }
  h1 { font-size: 18px; margin: 0; }
  h2 { font-size: 15px; margin: 20px 0 6px; }
  table { border-collapse: collapse; width: 100%; }
  th, td { text-align: left; vertical-align: top; padding: 4px 10px; border-bottom: 1px solid #dfe6ec; }
  thead th { position: sticky; top: 0; background: #dfe6ec; }
  pre { font: 13px/1.4 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
  ul { margin: 0; padding-left: 16px; }
  .number { text-align: right; font-variant-numeric: tabular-nums; }
  .tally { list-style: none; padding: 0; }
  .verdict { font-weight: 600; }
  .verdict-0 { color: #1a6b35; } .verdict-1, .gap { color: #b01820; } .verdict-2 { color: #8a5a00; }
</style>
)";

const char* verdict_of(const Row& row) { return kVerdicts[static_cast<std::size_t>(row.verdict)]; }

template <typename Number>
std::string cell(const char* format, std::optional<Number> value, Number scale = 1) {
  return value ? fmt::format(fmt::runtime(format), *value * scale) : "";
}

std::string worst_level_of(const Row& row) {
  return row.worst_level() < kLevelNames.size() ? std::string(kLevelNames[row.worst_level()]) : "";
}

bool is_cut_short(const Row& row) {
  return row.verdict == Row::Verdict::kClean && row.is_thorough == false;
}

// "fault (1 core, 2 edge)"
std::string verdict_in_full(const Row& row) {
  if (is_cut_short(row)) return "no fault found, but the search was too short";
  Words counts;
  for (std::size_t level = 0; level < kLevelNames.size(); ++level) {
    if (row.findings_by_level[level] > 0)
      counts.push_back(fmt::format("{} {}", row.findings_by_level[level], kLevelNames[level]));
  }
  return counts.empty() ? verdict_of(row)
                        : fmt::format("{} ({})", verdict_of(row), fmt::join(counts, ", "));
}

// Each fault with the submissions that have it, the commonest first.
std::vector<std::pair<std::string, Words>> tally_of(const std::vector<Row>& rows) {
  std::map<std::string, Words> holders;
  for (const Row& row : rows)
    for (const std::string& fault : row.faults) holders[fault].push_back(row.name);
  std::vector<std::pair<std::string, Words>> tally(holders.begin(), holders.end());
  std::ranges::stable_sort(tally, std::greater(),
                           [](const auto& entry) { return entry.second.size(); });
  return tally;
}

std::string page_tally(const std::vector<Row>& rows) {
  std::string items;
  for (const auto& [fault, names] : tally_of(rows)) {
    items += fmt::format("<li><details><summary>{}: {}</summary>{}</details></li>\n",
                         counted(names.size(), "submission"), xml_text(fault),
                         xml_text(fmt::format("{}", fmt::join(names, ", "))));
  }
  return items.empty()
             ? ""
             : "<h2>Faults, the commonest first</h2>\n<ul class=\"tally\">\n" + items + "</ul>\n";
}

std::string page_row(const Row& row) {
  const std::string headline =
      xml_text(row.verdict == Row::Verdict::kNone ? row.error : row.first_finding);
  const std::string more =
      row.details + (row.details.empty() || row.assumed.empty() ? "" : "\n") + row.assumed;
  std::string warnings;
  for (const std::string& warning : row.warnings)
    warnings += fmt::format("<li>{}</li>", xml_text(warning));
  return fmt::format(
      "<tr><th scope=\"row\">{}</th><td class=\"verdict verdict-{}\">{}</td>"
      "<td><details><summary>{}</summary><pre>{}</pre></details></td><td>{}</td><td "
      "class=\"number\">{}</td>"
      "<td class=\"number\">{}</td><td class=\"number\">{}</td><td><ul>{}</ul></td></tr>\n",
      xml_text(row.name), static_cast<int>(is_cut_short(row) ? Row::Verdict::kNone : row.verdict),
      verdict_in_full(row), headline.empty() ? "none" : headline, xml_text(more),
      xml_text(row.line), cell("{:.1f}%", row.utilisation, 100.0), cell("{:.0f}", row.score),
      cell("{}", row.pointer_bits), warnings);
}

}  // namespace

std::string summary_of(const Row& row) {
  std::string text = verdict_in_full(row);
  if (row.utilisation) text += cell(", {:.0f}% utilisation", row.utilisation, 100.0);
  if (row.utilisation) text += cell(", score {:.0f}", row.score);
  if (row.invalid_traces > 0U)
    text += ", score 0 for " + counted(*row.invalid_traces, "invalid trace");
  if (row.verdict != Row::Verdict::kClean) text += ": " + row.error + row.first_finding;
  return row.line.empty() ? text : text + ", at " + row.line;
}

std::string totals_of(const std::vector<Row>& rows) {
  const auto count = [&](Row::Verdict verdict) {
    return std::ranges::count(rows, verdict, &Row::verdict);
  };
  const auto cut_short = std::ranges::count_if(rows, is_cut_short);
  return fmt::format(
      "{}: {} clean, {} at fault, {} with no verdict{}", counted(rows.size(), "submission"),
      count(Row::Verdict::kClean), count(Row::Verdict::kFault), count(Row::Verdict::kNone),
      cut_short == 0 ? "" : fmt::format("; {} of the clean had too short a search", cut_short));
}

Table class_sheet(const std::vector<Row>& rows) {
  Table table{{"submission", "verdict", "findings", "first_finding", "line", "util", "score",
               "pointer_bits", "warnings", "error", "worst_level", "core", "exhaustion", "edge",
               "thorough", "invalid_traces", "alignment", "heap_limit"}};
  for (const Row& row : rows) {
    const auto count = [&](std::size_t number) {
      return row.verdict == Row::Verdict::kNone ? "" : std::to_string(number);
    };
    const auto [core, exhaustion, edge] = row.findings_by_level;
    table.push_back({row.name, verdict_of(row), count(row.findings), row.first_finding, row.line,
                     cell("{:.4f}", row.utilisation), cell("{:.1f}", row.score),
                     cell("{}", row.pointer_bits),
                     fmt::format("{}", fmt::join(row.warnings, " | ")), row.error,
                     worst_level_of(row), count(core), count(exhaustion), count(edge),
                     !row.is_thorough   ? ""
                     : *row.is_thorough ? "yes"
                                        : "no",
                     cell("{}", row.invalid_traces), cell("{}", row.terms.alignment),
                     cell("{}", row.terms.heap_limit)});
  }
  return table;
}

std::string class_json(const ClassResults& results) {
  Json list = Json::array();
  for (const Row& row : results.rows) {
    const auto [core, exhaustion, edge] = row.findings_by_level;
    list.push_back({{"submission", row.name},
                    {"verdict", verdict_of(row)},
                    {"findings", row.findings},
                    {"first_finding", or_null(row.first_finding)},
                    {"line", or_null(row.line)},
                    {"util", or_null(row.utilisation)},
                    {"score", or_null(row.score)},
                    {"pointer_bits", or_null(row.pointer_bits)},
                    {"assumed", or_null(row.assumed)},
                    {"warnings", row.warnings},
                    {"error", or_null(row.error)},
                    {"worst_level", or_null(worst_level_of(row))},
                    {"core", core},
                    {"exhaustion", exhaustion},
                    {"edge", edge},
                    {"invalid_traces", or_null(row.invalid_traces)},
                    {"alignment", or_null(row.terms.alignment)},
                    {"heap_limit", or_null(row.terms.heap_limit)},
                    {"faults", row.faults}});
  }
  return json_text({{"format", kClassFormat},
                    {"confinement_gaps", results.confinement_gaps},
                    {"course", results.course},
                    {"skipped", results.skipped},
                    {"submissions", list}});
}

std::string class_page(const ClassResults& results) {
  const std::vector<Row>& rows = results.rows;
  std::string page = fmt::format("{0}<title>{1}</title>\n<h1>{1}</h1>\n<p>{2}</p>\n", kPageHead,
                                 xml_text(results.title), totals_of(rows));
  if (!results.course.empty())
    page += fmt::format("<p>The course is {}.</p>\n", xml_text(results.course));
  for (const std::string& gap : results.confinement_gaps)
    page += fmt::format("<p class=\"gap\">Not confined: {}.</p>\n", xml_text(gap));
  page += page_tally(rows) +
          "<h2>Submissions</h2>\n<table>\n<thead><tr><th>Submission</th><th>Verdict</th><th>First "
          "finding or "
          "error</th><th>Line</th>"
          "<th class=\"number\">Utilisation</th><th class=\"number\">Score</th><th "
          "class=\"number\">Pointer bits</th><th>Warnings</th></tr></thead>\n<tbody>\n";
  for (const Row& row : rows) page += page_row(row);
  page += "</tbody>\n</table>\n";
  if (!results.skipped.empty()) page += "<h2>Entries with no row</h2>\n";
  for (const std::string& entry : results.skipped)
    page += fmt::format("<div>{}</div>\n", xml_text(entry));
  return page + "</html>\n";
}

}  // namespace heapwright
