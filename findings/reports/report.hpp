// report.json, and the same for editors and for tools that read JUnit's XML.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "checker/contract/contract.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/finding/shortfall.hpp"
#include "findings/finding/tally.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr int kReportFormat = 1;

// A finding as a report holds it.
struct ReportedFinding {
  std::string kind;
  std::string level;
  std::string message;
  std::size_t calls = 0;
  std::string reproducer;
  std::string source;  // empty is null
  std::string engine;
  double seconds = 0;                     // until it was found
  std::string text;                       // as it was printed
  std::size_t switches = 0;               // between threads
  std::vector<ChainLink> chain{};         // the cause first
  std::vector<std::string> candidates{};  // `source`, and the next likeliest lines
  bool is_sure = false;
  Words functions{};  // the one that it is blamed on first
};

ReportedFinding reported(const Finding& finding);
// "mm.c:96: error: MESSAGE [KIND, LEVEL]\n", as compilers put it. Empty if no line is known.
std::string editor_line(const ReportedFinding& finding);

struct Report {
  std::string target;
  std::string assumed;
  Words caveats;
  Contract contract;
  std::uint64_t seed = 0;
  Level level = Level::kEdge;
  bool complete = false;
  double seconds = 0;
  Tally tally;
  std::vector<Shortfall> shortfalls;
  std::string advice;             // the flag that would make up for those
  bool must_be_thorough = false;  // or else a short search has no verdict
  Words unchecked;                // by its contract or its build
  std::vector<std::string> notes;
  std::size_t branches = 0;
  std::string structure;                  // of the heap, as inferred; empty is null
  Words rules;                            // that it keeps
  std::vector<ReportedFinding> findings;  // `core` first
  std::vector<ReportedFinding> accepted;  // by a baseline, and so not among those
  std::vector<ReportedFinding> fixed;     // earlier findings of a campaign that now pass

  void describe(const Subject& subject);
  void take(const std::vector<Finding>& found);
  std::vector<ReportedFinding> all_findings() const;  // open or accepted
  // Why a run that has found nothing is not clean either, or empty.
  std::string why_no_verdict() const;
  // What a clean verdict says nothing about, in a few lines.
  Words not_checked() const;
  int exit_status() const;
};

std::string to_json(const Report& report);
std::string to_junit(const Report& report);

// Reads all but the contract and the branches. Throws InputError if the file is no report, or is of
// a later format.
Report read_report(const fs::path& path);

// The enumerator that a report calls this, or the last one.
template <typename Enum, std::size_t Count>
Enum value_named(const std::array<std::string_view, Count>& names, std::string_view name) {
  return static_cast<Enum>(std::find(names.begin(), names.end() - 1, name) - names.begin());
}

}  // namespace heapwright
