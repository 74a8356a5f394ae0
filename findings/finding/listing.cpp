#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "checker/contract/lifetimes.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/finding/loops.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostRows = 40;
constexpr std::size_t kRowsOfLongOnes = 10;
constexpr std::size_t kMostRowsOfASchedule = 60;
constexpr std::size_t kStatementColumns = 24;
constexpr std::size_t kGap = 3;

struct Row {
  std::size_t call;
  std::string label;  // empty for a remark
  std::uint64_t thread;
  std::string text;
};

// Places go without their folders, or the columns would not fit on a screen.
void add_remarks(std::vector<Row>& rows, const Finding& finding, std::size_t call) {
  for (const Evidence& remark : finding.evidence) {
    if (remark.kind != ClueKind::kSwitch || remark.call != call) continue;
    std::string text = "  " + remark.text;
    if (!remark.frames.empty()) {
      const Frame& frame = remark.frames[remark.blamed];
      text += frame.file.empty() ? " in " + frame.function
                                 : " at " + fs::path(frame.place()).filename().string();
    }
    rows.push_back({call, "", remark.thread, printable(text)});
  }
}

std::vector<Row> rows_of(const Finding& finding, const std::vector<std::uint32_t>& lines,
                         bool folds_loops) {
  const auto number_of = [&](std::size_t call) {
    return std::to_string(call < lines.size() ? lines[call] : call + 1);
  };
  const Sequence& calls = finding.calls;
  const std::size_t end = std::min(calls.size(), finding.failure.call + 1);
  std::vector<Row> rows;
  std::uint64_t thread = 1;
  for (std::size_t call = 0; call < end;) {
    const Loop loop = folds_loops ? loop_at(calls, call, end - 1) : Loop{};
    if (calls[call].op == Op::kThread) thread = calls[call].size;
    if (loop.rounds > 1) {
      rows.push_back({call, number_of(call) + "-" + number_of(call + loop.length() - 1), thread,
                      text_of(loop, calls, call, finding.contract)});
    } else if (!is_switch(calls[call])) {
      rows.push_back({call, number_of(call), thread, statement_at(finding.contract, calls, call)});
    }
    add_remarks(rows, finding, call);
    call += loop.length();
  }
  // Calls that were still paused after the last line went on then.
  add_remarks(rows, finding, end);
  return rows;
}

// Indents each row to its thread's column, and returns the line of titles.
std::string put_in_columns(std::vector<Row>& rows) {
  std::map<std::uint64_t, std::size_t> widths;
  for (const Row& row : rows) widths[row.thread] = std::max(widths[row.thread], row.text.size());
  std::string titles;
  for (const auto& [thread, width] : widths) {
    for (Row& row : rows) {
      if (row.thread == thread) row.text.insert(0, titles.size(), ' ');
    }
    titles += fmt::format("{:<{}}{:{}}", fmt::format("thread {}", thread), width, "", kGap);
  }
  return titles.erase(titles.find_last_not_of(' ') + 1);
}

}  // namespace

std::string list_calls(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  std::string note = printable(finding.failure.detail);
  if (finding.failure.round != 0)
    note = fmt::format("in round {}: {}", finding.failure.round, note);
  if (finding.calls.empty()) return fmt::format("  init  <- {}\n", note);
  const bool has_threads = has_schedule(finding.calls);
  std::vector<Row> rows = rows_of(finding, lines, !has_threads);
  std::string hidden;
  if (rows.size() > (has_threads ? kMostRowsOfASchedule : kMostRows)) {
    const std::size_t first = rows.size() - (has_threads ? kMostRowsOfASchedule : kRowsOfLongOnes);
    hidden = fmt::format("  ({} before these)\n",
                         has_threads ? counted(first, "line") : counted(rows[first].call, "call"));
    rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(first));
  }
  std::size_t width = 1;
  for (const Row& row : rows) width = std::max(width, row.label.size());
  std::string text =
      has_threads ? fmt::format("  {:{}}  {}\n", "", width, put_in_columns(rows)) : "";
  text += hidden;
  if (const std::optional<Damage>& damage = finding.damage;
      damage && damage->call < finding.failure.call &&
      (!damage->is_in_init || finding.calls[damage->call].op == Op::kInit)) {
    const auto next = std::ranges::upper_bound(rows, damage->call, {}, &Row::call);
    if (next != rows.begin()) {
      next[-1].text = fmt::format("{:<{}}  <- the heap first goes wrong here", next[-1].text,
                                  kStatementColumns);
    }
  }
  if (!note.empty() && has_threads) {
    rows.push_back({0, "", 1, "<- " + note});
  } else if (!note.empty()) {
    rows.back().text = fmt::format("{:<{}}  <- {}", rows.back().text, kStatementColumns, note);
  }
  for (const Row& row : rows) text += fmt::format("  {:>{}}  {}\n", row.label, width, row.text);
  return text;
}

}  // namespace heapwright
