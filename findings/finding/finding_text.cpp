#include "findings/finding/finding_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "findings/finding/heap_picture.hpp"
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

std::string damage_of(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  if (!finding.damage) return "";
  const Damage& damage = *finding.damage;
  const Breach& breach = *damage.after.breach;
  const bool is_in_failing_call = damage.call == finding.failure.call && !damage.is_in_init;
  const std::string picture = draw_damage(damage);
  return fmt::format("  {} {}, {} (rule {}){}\n\n", is_in_failing_call ? "In" : "After",
                     damage.is_in_init ? "init" : name_of_call(finding, damage.call, lines),
                     printable(breach.text), name_of(breach.rule),
                     picture.empty() ? "" : ":\n\n" + picture.substr(0, picture.size() - 1));
}

// As a compiler shows it. `mark` is that of a diff, or a space.
std::string listed_line(std::string_view number, char mark, std::string_view text) {
  std::string plain;
  for (const std::string_view word : split_words(text)) plain.append(word) += ' ';
  if (plain.empty()) return "";
  plain.pop_back();
  if (plain.size() > kMaxOutputColumns) {
    std::size_t end = kMaxOutputColumns;
    while (end > 0 && (plain[end] & 0xC0) == 0x80) --end;  // inside a character of UTF-8
    plain.replace(end, std::string::npos, " ...");
  }
  return fmt::format("  {:>6}{} | {}\n", number, mark, printable(plain));
}

std::string diff_of(const std::vector<SourceEdit>& edits) {
  std::string text = "  with this change it was compiled again, and passed:\n";
  for (const SourceEdit& edit : edits) {
    const std::string number = std::to_string(edit.line);
    text += listed_line(number, '-', edit.removed.value_or("")) +
            listed_line(number, '+', edit.added.value_or(""));
  }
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
  std::string text = damage_of(finding, lines);
  std::set<std::string> shown;
  const auto show = [&](const std::string& place) {
    const auto line = finding.source_lines.find(place);
    if (line != finding.source_lines.end() && shown.insert(place).second)
      text += listed_line(place.substr(place.rfind(':') + 1), ' ', line->second);
  };
  for (const ChainLink& link : chain_of(finding, lines)) {
    text += fmt::format("  {}\n", link.text);
    show(link.source);
    // The link without a call is the one that lists the likeliest lines.
    if (link.call || finding.is_sure || link.source != finding.source) continue;
    for (const Frame& line : finding.lines) show(line.place());
  }
  if (!finding.diff.empty()) text += diff_of(finding.diff);
  return text + printed_lines(finding);
}

std::string describe(const Finding& finding, const std::vector<std::uint32_t>& lines) {
  return describe_symptom(finding, lines) + describe_cause(finding, lines);
}

}  // namespace heapwright
