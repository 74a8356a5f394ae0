#include <fmt/format.h>

#include <algorithm>

#include "cli/reference/formats.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string markdown_link(const std::string& heading) {
  std::string anchor = lower_case(heading);
  std::ranges::replace(anchor, ' ', '-');
  std::erase_if(anchor, [](char letter) { return letter != '-' && !is_name_character(letter); });
  return fmt::format("[{}](#{})", heading, anchor);
}

std::string markdown_table(const char* column, const std::vector<FlagEntry>& entries) {
  std::string text = fmt::format("\n| {} | Meaning |\n|---|---|\n", column);
  for (const FlagEntry& entry : entries)
    text += fmt::format("| `{}` | {} |\n", entry.signature(", "), entry.explanation());
  return entries.empty() ? "" : text;
}

std::string markdown_section(const CommandPage& program, const CommandPage& command) {
  std::string text = fmt::format("\n## {}\n\n```\n{}\n```\n\n{} {}\n", command.name, command.usage,
                                 command.summary, command.details);
  text += markdown_table("Argument", command.operands);
  std::vector<std::string> shared;
  for (const FlagGroup& group : command.groups) {
    if (program.is_shared(group)) {
      shared.push_back(markdown_link(group.heading));
      continue;
    }
    if (group.heading != kOwnFlags) text += fmt::format("\n**{}**\n", group.heading);
    text += markdown_table("Flag", group.flags);
  }
  if (!shared.empty())
    text += fmt::format("\nIt also takes these shared flags: {}.\n", fmt::join(shared, ", "));
  if (!command.examples.empty()) text += fmt::format("\n```\n{}\n```\n", command.examples);
  return command.closing.empty() ? text : fmt::format("{}\n{}\n", text, command.closing);
}

}  // namespace

std::string as_markdown(const CommandPage& program) {
  std::string text = fmt::format(
      "<!-- Written by ci/reference from the definitions in cli/arguments. Edit those. -->\n"
      "# Command reference\n\n{} {}\n\n"
      "`heapwright COMMAND --help` and `man heapwright` print the same text as this page. The\n"
      "[glossary](glossary.md) defines its terms.\n\n| Command | Purpose |\n|---|---|\n",
      program.summary, program.details);
  for (const CommandPage& command : program.commands)
    text += fmt::format("| {} | {} |\n", markdown_link(command.name), command.summary);
  for (const FlagGroup& group : program.groups) text += markdown_table("Flag", group.flags);
  for (const CommandPage& command : program.commands) text += markdown_section(program, command);
  text += "\n## Shared flags\n";
  for (const FlagGroup& group : program.shared_groups())
    text += fmt::format("\n### {}\n{}", group.heading, markdown_table("Flag", group.flags));
  for (const FlagGroup& topic : general_topics())
    text += fmt::format("\n## {}\n{}", topic.heading,
                        markdown_table(topic.heading.c_str(), topic.flags));
  return text;
}

}  // namespace heapwright
