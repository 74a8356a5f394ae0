#include "campaign/coverage_text.hpp"

#include <fmt/format.h>

#include "findings/finding/symbolizer.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxListed = 40;
// A shorter inlined function may have run in the middle of another's branch.
constexpr std::size_t kFewestBranchesOfInlined = 3;

struct FunctionUse {
  std::size_t branches = 0;
  bool is_inlined = true;
  bool reached = false;

  bool is_idle() const { return !reached && (!is_inlined || branches >= kFewestBranchesOfInlined); }
};

std::string listed(std::vector<std::string> items) {
  const std::size_t more = items.size() - std::min(items.size(), kMaxListed);
  items.resize(items.size() - more);
  return printable(fmt::format("{}{}", fmt::join(items, ", "),
                               more > 0 ? fmt::format(" and {} more", more) : ""));
}

}  // namespace

std::string describe_unreached(const Subject& subject, const Tally& tally) {
  if (tally.branches.size() >= subject.branches.size()) return "";
  Symbolizer symbolizer(subject.library.empty() ? subject.program(Flavour::kWatched)
                                                : fs::path(subject.library));
  std::map<std::string, FunctionUse> functions;
  std::map<std::pair<std::string, unsigned>, std::pair<std::string, bool>> lines;
  for (std::size_t branch = 0; branch < subject.branches.size(); ++branch) {
    const std::vector<Frame> frames = symbolizer.frames_of({subject.branches[branch]});
    if (frames.empty() || frames.front().function == "heapwright_describe") continue;
    const Frame& frame = frames.front();
    const bool reached = tally.branches.contains(branch);
    for (const Frame& running : frames) functions[running.function].reached |= reached;
    ++functions[frame.function].branches;
    functions[frames.back().function].is_inlined = false;
    if (frame.file.empty()) continue;
    auto& [function, line_reached] = lines[{frame.file, frame.line}];
    function = frame.function;
    line_reached |= reached;
  }

  std::vector<std::string> idle_functions;
  for (const auto& [function, use] : functions) {
    if (use.is_idle()) idle_functions.push_back(function);
  }
  std::map<std::string, std::vector<std::string>> idle_lines;
  for (const auto& [place, state] : lines) {
    if (!state.second && !functions[state.first].is_idle())
      idle_lines[place.first].push_back(std::to_string(place.second));
  }
  std::string text =
      idle_functions.empty() ? "" : fmt::format("never called: {}\n", listed(idle_functions));
  for (const auto& [file, numbers] : idle_lines)
    text += fmt::format("branches never reached: {} line {}\n", printable(file), listed(numbers));
  return text;
}

}  // namespace heapwright
