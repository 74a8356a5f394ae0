#include "findings/finding/finding_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxOutputLines = 4;
constexpr std::size_t kMaxOutputColumns = 160;

// What the allocator printed is only likely to say why where it gave up by itself.
std::string printed_lines(const Finding& finding) {
  const Failure& failure = finding.failure;
  if (failure.kind != Kind::kExit && failure.kind != Kind::kHeapCheck &&
      failure.sign != Sign::kAbort)
    return "";
  std::vector<std::string_view> lines;
  for (std::string_view rest = finding.output; !rest.empty();) {
    if (const std::string_view line = take_line(rest); !line.empty())
      lines.push_back(line.substr(0, kMaxOutputColumns));
  }
  std::string text;
  for (std::size_t index = lines.size() - std::min(lines.size(), kMaxOutputLines);
       index < lines.size(); ++index)
    text += fmt::format("  it printed: {}\n", printable(lines[index]));
  return text;
}

}  // namespace

std::string headline_of(const Failure& failure) {
  return fmt::format("{} ({}): {}", name_of(failure.kind), name_of(failure.level), failure.message);
}

std::string describe_symptom(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  return headline_of(finding.failure) + "\n\n" + list_calls(finding, lines) + "\n";
}

std::string describe_cause(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  std::string text;
  for (const ChainLink& link : chain_of(finding, lines)) text += fmt::format("  {}\n", link.text);
  return text + printed_lines(finding);
}

std::string describe(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  return describe_symptom(finding, lines) + describe_cause(finding, lines);
}

}  // namespace heapwright
