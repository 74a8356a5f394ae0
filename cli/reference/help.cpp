#include <fmt/core.h>

#include <utility>

#include "cli/reference/formats.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kHelpWidth = 100;
constexpr std::size_t kFlagTextColumn = 30;
constexpr std::size_t kCommandTextColumn = 14;

// `start`, and then the words of `text` in lines that begin at `column`.
std::string filled(const std::string& start, std::string text, std::size_t column) {
  std::erase(text, '`');
  std::string result;
  std::string line = start;
  const auto end_line = [&] { result += std::exchange(line, "") + "\n"; };
  if (!line.empty() && line.size() + 2 > column) end_line();
  for (const std::string_view word : split_words(text)) {
    if (line.size() > column && line.size() + 1 + word.size() > kHelpWidth) end_line();
    line.resize(line.size() > column ? line.size() + 1 : column, ' ');
    line += word;
  }
  return result + line + "\n";
}

std::string help_list(const std::string& heading, const std::vector<FlagEntry>& entries) {
  std::string text = fmt::format("\n{}:\n", heading);
  for (const FlagEntry& entry : entries)
    text += filled("  " + entry.signature(","), entry.explanation(), kFlagTextColumn);
  return entries.empty() ? "" : text;
}

}  // namespace

std::string as_help(const CommandPage& page) {
  std::string text =
      fmt::format("Usage: {}\n\n", page.usage) + filled("", page.summary + " " + page.details, 0);
  if (!page.commands.empty()) text += "\nCommands:\n";
  for (const CommandPage& command : page.commands)
    text += filled("  " + command.name, command.summary, kCommandTextColumn);
  text += help_list("Arguments", page.operands);
  for (const FlagGroup& group : page.groups) text += help_list(group.heading, group.flags);
  if (!page.examples.empty()) text += fmt::format("\nExamples:\n{}\n", page.examples);
  return page.closing.empty() ? text : text + "\n" + filled("", page.closing, 0);
}

}  // namespace heapwright
