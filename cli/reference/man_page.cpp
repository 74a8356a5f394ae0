#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "cli/reference/formats.hpp"

namespace heapwright {
namespace {

// Text that roff prints as it stands, with what is between backticks in bold.
std::string roff(const std::string& text) {
  std::string result;
  bool is_bold = false;
  for (const char letter : text) {
    // A line that starts with a full stop would be a request.
    if (letter == '.' && (result.empty() || result.back() == '\n')) result += "\\&";
    is_bold ^= letter == '`';
    switch (letter) {
      case '`':
        result += is_bold ? "\\fB" : "\\fR";
        break;
      case '-':
        result += "\\-";
        break;
      case '\'':
        result += "\\(aq";
        break;
      case '\\':
        result += "\\e";
        break;
      default:
        result += letter;
    }
  }
  return result;
}

std::string man_heading(std::string title) {
  for (char& letter : title)
    letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return fmt::format(".SH \"{}\"\n", title);
}

std::string man_paragraph(const std::string& text) {
  return text.empty() ? "" : fmt::format(".PP\n{}\n", roff(text));
}

std::string man_list(const std::vector<FlagEntry>& entries) {
  std::string text;
  for (const FlagEntry& entry : entries)
    text += fmt::format(".TP\n\\fB{}\\fR\n{}\n", roff(entry.signature(", ")),
                        roff(entry.explanation()));
  return text;
}

std::string man_examples(const CommandPage& page) {
  if (page.examples.empty()) return "";
  return fmt::format(".PP\nExamples:\n.PP\n.nf\n{}\n.fi\n", roff(page.examples));
}

std::string man_section(const CommandPage& program, const CommandPage& command) {
  std::string text =
      man_heading("heapwright " + command.name) + man_paragraph("`" + command.usage + "`") +
      man_paragraph(command.summary + " " + command.details) + man_list(command.operands);
  std::vector<std::string> shared;
  for (const FlagGroup& group : command.groups) {
    if (program.is_shared(group)) {
      shared.push_back(group.heading);
      continue;
    }
    if (group.heading != kOwnFlags) text += man_paragraph("`" + group.heading + "`");
    text += man_list(group.flags);
  }
  if (!shared.empty())
    text += man_paragraph(fmt::format("It also takes these shared flags, listed below: `{}`.",
                                      fmt::join(shared, "`, `")));
  return text + man_examples(command) + man_paragraph(command.closing);
}

}  // namespace

std::string as_man_page(const CommandPage& program) {
  std::string text =
      ".\\\" Written by ci/reference from the definitions in cli/arguments. Edit those.\n"
      ".TH HEAPWRIGHT 1\n.nh\n.ad l\n"
      ".SH NAME\nheapwright \\- find the faults of a memory allocator\n";
  text += man_heading("Synopsis") + man_paragraph("`" + program.usage + "`");
  text += man_heading("Description") + man_paragraph(program.summary + " " + program.details);
  for (const FlagGroup& group : program.groups) text += man_list(group.flags);
  text += man_examples(program) + man_heading("Commands");
  for (const CommandPage& command : program.commands)
    text += man_list({{{}, command.name, {}, command.summary}});
  for (const CommandPage& command : program.commands) text += man_section(program, command);
  text += man_heading("Shared flags");
  for (const FlagGroup& group : program.shared_groups())
    text += fmt::format(".SS \"{}\"\n{}", roff(group.heading), man_list(group.flags));
  for (const FlagGroup& topic : general_topics())
    text += man_heading(topic.heading) + man_list(topic.flags);
  return text;
}

}  // namespace heapwright
