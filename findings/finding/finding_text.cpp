#include "findings/finding/finding_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/finding/chain.hpp"
#include "findings/finding/loops.hpp"
#include "findings/finding/schedule_text.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxShownCalls = 40;
constexpr std::ptrdiff_t kCallsShownOfLongOnes = 10;
constexpr std::size_t kMaxOutputLines = 4;
constexpr std::size_t kMaxOutputColumns = 160;
constexpr std::size_t kStatementColumns = 24;

class FindingText {
 public:
  FindingText(const Finding& finding, const std::vector<std::uint32_t>& lines)
      : finding_(finding), lines_(lines) {}

  std::string symptom() const { return headline_of(finding_.failure) + "\n\n" + calls() + "\n"; }

  std::string cause() const {
    std::string text;
    for (const ChainLink& link : chain_of(finding_, lines_))
      text += fmt::format("  {}\n", link.text);
    return text + output();
  }

 private:
  std::size_t number_of(std::size_t call) const {
    return call < lines_.size() ? lines_[call] : call + 1;
  }

  std::string calls() const {
    const Failure& failure = finding_.failure;
    std::string note = printable(failure.detail);
    if (failure.round != 0) note = fmt::format("in round {}: {}", failure.round, note);
    if (finding_.calls.empty()) return fmt::format("  init  <- {}\n", note);
    if (has_schedule(finding_.calls)) return schedule_columns(finding_, lines_);
    const std::size_t end = std::min(finding_.calls.size(), failure.call + 1);
    std::vector<std::pair<std::size_t, Loop>> rows;
    for (std::size_t call = 0; call < end; call += rows.back().second.length())
      rows.emplace_back(call, loop_at(finding_.calls, call, end - 1));
    if (rows.size() > kMaxShownCalls) rows.erase(rows.begin(), rows.end() - kCallsShownOfLongOnes);
    std::size_t width = 0;
    for (const auto& [call, loop] : rows) width = std::max(width, label_of(call, loop).size());
    const std::size_t hidden = rows.front().first;
    std::string text =
        hidden > 0 ? fmt::format("  ({} before these)\n", counted(hidden, "call")) : "";
    for (const auto& [call, loop] : rows) {
      std::string statement = loop.rounds > 1 ? text_of(loop, finding_.calls, call)
                                              : statement_of(finding_.calls[call]);
      if (call + 1 == end && !note.empty())
        statement = fmt::format("{:<{}}  <- {}", statement, kStatementColumns, note);
      text += fmt::format("  {:>{}}  {}\n", label_of(call, loop), width, statement);
    }
    return text;
  }

  std::string label_of(std::size_t call, const Loop& loop) const {
    return loop.rounds > 1
               ? fmt::format("{}-{}", number_of(call), number_of(call + loop.length() - 1))
               : std::to_string(number_of(call));
  }

  // Only where the allocator gave up by itself is its printing likely to say why.
  std::string output() const {
    const Failure& failure = finding_.failure;
    if (failure.kind != Kind::kExit && failure.kind != Kind::kHeapCheck &&
        failure.sign != Sign::kAbort)
      return "";
    std::vector<std::string_view> lines;
    for (std::string_view rest = finding_.output; !rest.empty();) {
      if (const std::string_view line = take_line(rest); !line.empty())
        lines.push_back(line.substr(0, kMaxOutputColumns));
    }
    std::string text;
    for (std::size_t index = lines.size() - std::min(lines.size(), kMaxOutputLines);
         index < lines.size(); ++index) {
      text += fmt::format("  it printed: {}\n", printable(lines[index]));
    }
    return text;
  }

  const Finding& finding_;
  const std::vector<std::uint32_t>& lines_;
};

}  // namespace

std::string headline_of(const Failure& failure) {
  return fmt::format("{} ({}): {}", name_of(failure.kind), name_of(failure.level), failure.message);
}

std::string describe(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  const FindingText text(finding, lines);
  return text.symptom() + text.cause();
}

std::string describe_symptom(const Finding& finding) { return FindingText(finding, {}).symptom(); }

std::string describe_cause(const Finding& finding) { return FindingText(finding, {}).cause(); }

}  // namespace heapwright
