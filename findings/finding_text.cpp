#include "findings/finding_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/schedule_text.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxShownCalls = 40;
constexpr std::size_t kCallsShownOfLongOnes = 10;
constexpr std::size_t kMaxFrames = 8;
constexpr std::size_t kMaxOutputLines = 4;
constexpr std::size_t kMaxOutputColumns = 160;
constexpr std::size_t kStatementColumns = 24;

std::string text_of(const Frame& frame) {
  return printable(frame.file.empty() ? frame.function
                                      : fmt::format("{} in {}", frame.place(), frame.function));
}

class FindingText {
 public:
  FindingText(const Finding& finding, const std::vector<std::uint32_t>& lines)
      : finding_(finding), lines_(lines) {}

  std::string str() const {
    std::string text = headline_of(finding_.failure) + "\n\n" + calls() + "\n";
    for (const Evidence& evidence : finding_.evidence) {
      // Statistics add nothing to an edge case whose place is known.
      const bool is_explained =
          finding_.failure.level == Level::kEdge && finding_.evidence.size() > 1;
      if (evidence.kind != ClueKind::kSuspect || !is_explained) text += clue(evidence);
    }
    if (finding_.evidence.empty() && !finding_.source.empty())
      text += fmt::format("  start looking at {}\n", printable(finding_.source));
    return text + output();
  }

 private:
  std::size_t number_of(std::size_t call) const {
    return call < lines_.size() ? lines_[call] : call + 1;
  }

  std::string name_of_call(std::size_t call) const {
    if (finding_.calls.empty()) return "init";
    return fmt::format("{} {}", lines_.empty() ? "call" : "line", number_of(call));
  }

  std::string calls() const {
    const Failure& failure = finding_.failure;
    std::string note = printable(failure.detail);
    if (failure.round != 0) note = fmt::format("in round {}: {}", failure.round, note);
    if (finding_.calls.empty()) return fmt::format("  init  <- {}\n", note);
    if (has_schedule(finding_.calls)) return schedule_columns(finding_, lines_);
    const std::size_t end = std::min(finding_.calls.size(), failure.call + 1);
    const std::size_t begin = end > kMaxShownCalls ? end - kCallsShownOfLongOnes : 0;
    const std::size_t width = std::to_string(number_of(end - 1)).size();
    std::string text =
        begin > 0 ? fmt::format("  ({} before these)\n", counted(begin, "call")) : "";
    for (std::size_t call = begin; call < end; ++call) {
      std::string statement = statement_of(finding_.calls[call]);
      if (call + 1 == end && !note.empty())
        statement = fmt::format("{:<{}}  <- {}", statement, kStatementColumns, note);
      text += fmt::format("  {:>{}}  {}\n", number_of(call), width, statement);
    }
    return text;
  }

  static std::string place(const Evidence& evidence) {
    const std::string through =
        evidence.blamed > 0 ? fmt::format(" (through {})", text_of(evidence.frames.front())) : "";
    return text_of(evidence.frames[evidence.blamed]) + through;
  }

  static std::string stack(const Evidence& evidence) {
    std::string text;
    for (std::size_t index = 1; index < std::min(evidence.frames.size(), kMaxFrames); ++index) {
      text += fmt::format("    called from {}\n", text_of(evidence.frames[index]));
    }
    return text;
  }

  std::string clue(const Evidence& evidence) const {
    const std::string call = name_of_call(evidence.call);
    switch (evidence.kind) {
      case ClueKind::kWrap:
        return fmt::format("  the size first wraps or is cut short: {}, during {}\n",
                           place(evidence), call);
      case ClueKind::kBadTag:
        return fmt::format("  tags first go wrong after {}: {}\n", call, evidence.text) +
               (evidence.frames.empty() ? ""
                                        : fmt::format("    last written at {}\n", place(evidence)));
      case ClueKind::kBadWrite:
        return fmt::format("  first bad write: {}, during {}\n", place(evidence), call);
      case ClueKind::kStopped: {
        const bool is_access = finding_.failure.kind == Kind::kOutOfBounds;
        const char* label = !is_access                                     ? "stopped at"
                            : finding_.failure.detail.starts_with("wrote") ? "first bad write:"
                                                                           : "first bad read:";
        return fmt::format("  {} {}, during {}\n{}", label, text_of(evidence.frames.front()), call,
                           stack(evidence));
      }
      case ClueKind::kLastWrite:
        return fmt::format("  {} {}, during {}\n", evidence.text, place(evidence), call);
      case ClueKind::kCause:
        return fmt::format("  {} {}\n", printable(evidence.text), place(evidence));
      case ClueKind::kSwitch:
        return "";
      case ClueKind::kSuspect:
        break;
    }
    std::string places;
    for (const Frame& frame : evidence.frames)
      places += (places.empty() ? "" : "; ") + text_of(frame);
    return fmt::format("  sequences mostly fail if they pass through: {}\n", places);
  }

  // Only where the allocator gave up by itself is its printing likely to say why.
  std::string output() const {
    const Failure& failure = finding_.failure;
    if (failure.kind != Kind::kExit && failure.kind != Kind::kHeapCheck &&
        !failure.detail.ends_with("abort"))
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
  return FindingText(finding, lines).str();
}

}  // namespace heapwright
