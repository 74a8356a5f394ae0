// How a fault came about, in a few steps from the cause to the symptom.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "findings/finding/finding_text.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostLinks = 4;
constexpr std::size_t kMostCallers = 3;

class Chain {
 public:
  Chain(const Finding& finding, const std::vector<std::uint32_t>& lines)
      : finding_(finding), lines_(lines) {}

  std::vector<ChainLink> links() {
    std::vector<ChainLink> chain;
    const Evidence* direct = first_of({ClueKind::kCause, ClueKind::kWrap});
    if (direct != nullptr) {
      chain.push_back(link_of(*direct));
      // A race or a deadlock has several sides.
      for (const Evidence& side : finding_.evidence) {
        if ((side.kind == ClueKind::kCause || side.kind == ClueKind::kOtherSide) &&
            &side != direct && chain.size() < kMostLinks)
          chain.push_back(link_of(side));
      }
    } else if (!finding_.source.empty()) {
      chain.push_back(cause());
    }
    const Evidence* trusted =
        direct == nullptr ? first_of({ClueKind::kCopyLength, ClueKind::kTrusted}) : nullptr;
    const Evidence* damage = damage_before(trusted);
    const Evidence* symptom = first_of(
        {ClueKind::kBadWrite, ClueKind::kStopped, ClueKind::kThreadEnd, ClueKind::kLastWrite});
    for (const Evidence* evidence : {damage, trusted, symptom}) {
      if (evidence != nullptr && chain.size() < kMostLinks) chain.push_back(link_of(*evidence));
    }
    if (symptom == nullptr && !chain.empty() && chain.size() < kMostLinks &&
        !finding_.calls.empty())
      chain.push_back({"", "", finding_.failure.call + 1,
                       fmt::format("it shows in {}", name_of_call(finding_.failure.call))});
    return chain;
  }

 private:
  // A file's folder is only given the first time.
  std::string text_of(Frame frame) {
    if (frame.file.empty()) return printable(frame.function);
    const std::string name = fs::path(frame.file).filename();
    const auto [known, is_new] = files_.try_emplace(name, frame.file);
    if (!is_new && known->second == frame.file) frame.file = name;
    return printable(fmt::format("{} in {}{}", frame.place(), frame.is_macro ? "the macro " : "",
                                 frame.function));
  }

  // A rule that only broke once a wrong word had been read is an effect of that.
  const Evidence* damage_before(const Evidence* trusted) const {
    if (trusted == nullptr)
      return first_of({ClueKind::kBadTag, ClueKind::kLost, ClueKind::kBeside});
    const Evidence* breach = first_of({ClueKind::kBadTag});
    const bool is_effect =
        breach != nullptr && breach->call == trusted->call && breach->call != finding_.failure.call;
    return breach != nullptr && breach->call <= trusted->call && !is_effect
               ? breach
               : first_of({ClueKind::kBeside, ClueKind::kWriter});
  }

  const Evidence* first_of(std::initializer_list<ClueKind> kinds) const {
    for (const ClueKind kind : kinds) {
      for (const Evidence& evidence : finding_.evidence) {
        if (evidence.kind == kind && !evidence.frames.empty()) return &evidence;
      }
    }
    return nullptr;
  }

  std::string name_of_call(std::size_t call) const {
    return heapwright::name_of_call(finding_, call, lines_);
  }

  ChainLink cause() {
    if (finding_.lines.empty())
      return {finding_.source, "", std::nullopt, "start looking at " + printable(finding_.source)};
    const Frame& best = finding_.lines.front();
    std::string text = (finding_.is_sure ? "cause: " : "start looking at ") + text_of(best);
    if (finding_.is_sure && !finding_.remedy.empty()) text += ": " + printable(finding_.remedy);
    for (std::size_t index = 1; index < finding_.lines.size() && !finding_.is_sure; ++index)
      text += "; then " + text_of(finding_.lines[index]);
    return {finding_.source, best.function, std::nullopt, text};
  }

  std::string place(const Evidence& evidence) {
    const Frame& innermost = evidence.frames.front();
    return text_of(evidence.frames[evidence.blamed]) +
           (evidence.blamed > 0 ? fmt::format(" (through {})", printable(innermost.function)) : "");
  }

  std::string callers(const Evidence& evidence) {
    std::string text;
    for (std::size_t index = evidence.blamed + 1;
         index < std::min(evidence.frames.size(), evidence.blamed + 1 + kMostCallers); ++index)
      text += (text.empty() ? ", called from " : ", from ") + text_of(evidence.frames[index]);
    return text;
  }

  std::string sentence(const Evidence& evidence) {
    const std::string call = name_of_call(evidence.call);
    const std::string what = printable(evidence.text);
    switch (evidence.kind) {
      case ClueKind::kWrap:
        return fmt::format("the size first wraps or is cut short: {}, during {}", place(evidence),
                           call);
      case ClueKind::kBadTag:
        return fmt::format("in {}, {} {}",
                           finding_.damage && finding_.damage->is_in_init ? "init" : call,
                           place(evidence), what);
      case ClueKind::kWriter:
        return fmt::format("in {}, {} is the last to write {}", call, place(evidence), what);
      case ClueKind::kBeside:
        return fmt::format("in {}, {} writes next to {}, but not to it", call, place(evidence),
                           what);
      case ClueKind::kTrusted:
        return fmt::format("in {}, {} reads {}", call, place(evidence), what);
      case ClueKind::kCopyLength:
        return fmt::format("in {}, {} takes the length of the copy from {}", call, place(evidence),
                           what);
      case ClueKind::kLost:
        return fmt::format("{} is the last to write {}, {}", place(evidence), what,
                           finding_.failure.sign == Sign::kUnmerged
                               ? "where the emptied pool is still in two pieces"
                               : "which is never used again");
      case ClueKind::kBadWrite:
        return fmt::format("first bad write: {}, during {}", place(evidence), call);
      case ClueKind::kStopped: {
        const char* label = finding_.failure.kind != Kind::kOutOfBounds ? "stopped at"
                            : finding_.failure.sign == Sign::kBadWrite  ? "first bad write:"
                                                                        : "first bad read:";
        const std::string where = place(evidence);
        return fmt::format("{} {}{}, during {}", label, where, callers(evidence), call);
      }
      case ClueKind::kThreadEnd:
      case ClueKind::kLastWrite:
        return fmt::format("{} {}, during {}", what, place(evidence), call);
      default:
        return fmt::format("{} {}", what, place(evidence));
    }
  }

  ChainLink link_of(const Evidence& evidence) {
    const Frame& frame = evidence.frames[evidence.blamed];
    return {frame.file.empty() ? "" : frame.place(), frame.function,
            finding_.calls.empty() ? std::nullopt : std::optional(evidence.call + 1),
            sentence(evidence)};
  }

  const Finding& finding_;
  const std::vector<std::uint32_t>& lines_;
  std::map<std::string, std::string> files_;  // by their names
};

}  // namespace

std::string name_of_call(const Finding& finding, std::size_t call,
                         const std::vector<std::uint32_t>& lines) {
  if (finding.calls.empty()) return "init";
  return call < lines.size() ? fmt::format("line {}", lines[call])
                             : fmt::format("call {}", call + 1);
}

std::vector<ChainLink> chain_of(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  return Chain(finding, lines).links();
}

}  // namespace heapwright
