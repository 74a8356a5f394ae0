#include "cli/class/sheets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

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
  table { border-collapse: collapse; width: 100%; }
  th, td { text-align: left; vertical-align: top; padding: 4px 10px; border-bottom: 1px solid #dfe6ec; }
  thead th { position: sticky; top: 0; background: #dfe6ec; }
  pre { font: 13px/1.4 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
  ul { margin: 0; padding-left: 16px; }
  .number { text-align: right; font-variant-numeric: tabular-nums; }
  .verdict { white-space: nowrap; font-weight: 600; }
  .verdict-0 { color: #1a6b35; } .verdict-1, .gap { color: #b01820; } .verdict-2 { color: #8a5a00; }
</style>
)";

const char* verdict_of(const Row& row) { return kVerdicts[static_cast<std::size_t>(row.verdict)]; }

template <typename Number>
std::string cell(const char* format, std::optional<Number> value, Number scale = 1) {
  return value ? fmt::format(fmt::runtime(format), *value * scale) : "";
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
      xml_text(row.name), static_cast<int>(row.verdict), verdict_of(row),
      headline.empty() ? "none" : headline, xml_text(more), xml_text(row.line),
      cell("{:.1f}%", row.utilisation, 100.0), cell("{:.0f}", row.score),
      cell("{}", row.pointer_bits), warnings);
}

}  // namespace

std::string summary_of(const Row& row) {
  std::string text = verdict_of(row);
  if (row.utilisation) text += cell(", {:.0f}% utilisation", row.utilisation, 100.0);
  if (row.utilisation) text += cell(", score {:.0f}", row.score);
  if (row.verdict != Row::Verdict::kClean) text += ": " + row.error + row.first_finding;
  return row.line.empty() ? text : text + ", at " + row.line;
}

std::string totals_of(const std::vector<Row>& rows) {
  const auto count = [&](Row::Verdict verdict) {
    return std::ranges::count(rows, verdict, &Row::verdict);
  };
  return fmt::format("{}: {} clean, {} at fault, {} with no verdict",
                     counted(rows.size(), "submission"), count(Row::Verdict::kClean),
                     count(Row::Verdict::kFault), count(Row::Verdict::kNone));
}

Table class_sheet(const std::vector<Row>& rows) {
  Table table{{"submission", "verdict", "findings", "first_finding", "line", "util", "score",
               "pointer_bits", "warnings", "error"}};
  for (const Row& row : rows) {
    table.push_back({row.name, verdict_of(row),
                     row.verdict == Row::Verdict::kNone ? "" : std::to_string(row.findings),
                     row.first_finding, row.line, cell("{:.4f}", row.utilisation),
                     cell("{:.1f}", row.score), cell("{}", row.pointer_bits),
                     fmt::format("{}", fmt::join(row.warnings, " | ")), row.error});
  }
  return table;
}

std::string class_json(const std::vector<Row>& rows, const Words& confinement_gaps) {
  Json list = Json::array();
  for (const Row& row : rows) {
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
                    {"error", or_null(row.error)}});
  }
  return json_text(
      {{"format", kClassFormat}, {"confinement_gaps", confinement_gaps}, {"submissions", list}});
}

std::string class_page(const std::string& title, const std::vector<Row>& rows,
                       const Words& confinement_gaps) {
  std::string page = fmt::format("{0}<title>{1}</title>\n<h1>{1}</h1>\n<p>{2}</p>\n", kPageHead,
                                 xml_text(title), totals_of(rows));
  for (const std::string& gap : confinement_gaps)
    page += fmt::format("<p class=\"gap\">Not confined: {}.</p>\n", xml_text(gap));
  page +=
      "<table>\n<thead><tr><th>Submission</th><th>Verdict</th><th>First finding or "
      "error</th><th>Line</th>"
      "<th class=\"number\">Utilisation</th><th class=\"number\">Score</th><th "
      "class=\"number\">Pointer bits</th><th>Warnings</th></tr></thead>\n<tbody>\n";
  for (const Row& row : rows) page += page_row(row);
  return page + "</tbody>\n</table>\n</html>\n";
}

}  // namespace heapwright
