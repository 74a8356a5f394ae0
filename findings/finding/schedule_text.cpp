#include "findings/finding/schedule_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxRows = 60;
constexpr std::size_t kGap = 3;

struct Row {
  std::size_t number = 0;  // or 0 for a remark
  std::uint64_t thread = 1;
  std::string text;
};

class Columns {
 public:
  Columns(const Finding& finding, const std::vector<std::uint32_t>& lines) : finding_(finding) {
    const std::size_t end = std::min(finding.calls.size(), finding.failure.call + 1);
    for (std::size_t index = 0; index < end; ++index)
      add_line(index, index < lines.size() ? lines[index] : index + 1);
    // Calls that were still paused after the last line went on then.
    add_remarks(end);
  }

  std::string str() const {
    const std::size_t first = rows_.size() - std::min(rows_.size(), kMaxRows);
    std::map<std::uint64_t, std::size_t> widths;
    std::size_t digits = 1;
    for (std::size_t index = first; index < rows_.size(); ++index) {
      const Row& row = rows_[index];
      widths[row.thread] =
          std::max({widths[row.thread], row.text.size(), title(row.thread).size()});
      digits = std::max(digits, std::to_string(row.number).size());
    }
    std::map<std::uint64_t, std::size_t> starts;
    std::string titles;
    for (const auto& [thread, width] : widths) {
      starts[thread] = titles.size();
      titles += fmt::format("{:<{}}", title(thread), width + kGap);
    }
    titles.erase(titles.find_last_not_of(' ') + 1);
    std::string text = fmt::format("  {:{}}  {}\n", "", digits, titles);
    if (first > 0) text += fmt::format("  ({} before these)\n", counted(first, "line"));
    for (std::size_t index = first; index < rows_.size(); ++index) {
      const Row& row = rows_[index];
      text += fmt::format("  {:>{}}  {}{}\n", row.number != 0 ? std::to_string(row.number) : "",
                          digits, std::string(starts[row.thread], ' '), row.text);
    }
    const Failure& failure = finding_.failure;
    if (failure.detail.empty()) return text;
    const std::string round = failure.round != 0 ? fmt::format("in round {}: ", failure.round) : "";
    return text + fmt::format("  {:{}}  <- {}{}\n", "", digits, round, printable(failure.detail));
  }

 private:
  static std::string title(std::uint64_t thread) { return fmt::format("thread {}", thread); }

  void add_line(std::size_t index, std::size_t number) {
    const Call& call = finding_.calls[index];
    if (call.op == Op::kThread) running_ = call.size;
    if (!is_switch(call)) rows_.push_back({number, running_, statement_of(call)});
    add_remarks(index);
  }

  void add_remarks(std::size_t index) {
    for (const Evidence& evidence : finding_.evidence) {
      if (evidence.kind != ClueKind::kSwitch || evidence.call != index) continue;
      rows_.push_back({0, evidence.thread, "  " + evidence.text + place_of(evidence)});
    }
  }

  // Without folders, or the columns would not fit on a screen.
  static std::string place_of(const Evidence& evidence) {
    if (evidence.frames.empty()) return "";
    const Frame& frame = evidence.frames[evidence.blamed];
    return printable(
        frame.file.empty()
            ? " in " + frame.function
            : fmt::format(" at {}:{}", fs::path(frame.file).filename().string(), frame.line));
  }

  const Finding& finding_;
  std::vector<Row> rows_;
  std::uint64_t running_ = 1;
};

}  // namespace

std::string schedule_columns(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  return Columns(finding, lines).str();
}

}  // namespace heapwright
