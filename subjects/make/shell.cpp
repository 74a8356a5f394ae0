#include "subjects/make/shell.hpp"

#include <algorithm>
#include <utility>

#include "subjects/make/syntax.hpp"

namespace heapwright {
namespace {

bool is_one_of(char character, std::string_view set) { return set.find(character) != set.npos; }

// The length of the `command`, $(command) or $ that starts the text.
std::size_t substitution_length(std::string_view text) {
  const std::size_t last =
      text.starts_with('`') ? text.find('`', 1)
      : text.starts_with("$(")
          ? 2 + std::min(find_outside_brackets(text.substr(2), ")"), text.size())
          : 0;
  return std::min(last, text.size() - 1) + 1;
}

// Takes one word off the front. Returns whether its value is known.
bool take_shell_word(std::string_view& line, std::string& word) {
  bool is_known = true;
  for (char quote = 0; !line.empty() && (quote != 0 || !is_one_of(line.front(), " \t\n;&|()<>"));) {
    const char first = line.front();
    std::size_t length = 1;
    if (quote == 0 ? is_one_of(first, "\"'") : first == quote) {
      quote = quote == 0 ? first : '\0';
    } else if (first == '\\' && line.size() > 1 &&
               (quote == 0 || (quote == '"' && is_one_of(line[1], "$`\"\\")))) {
      word += line[length++];
    } else if (quote != '\'' && is_one_of(first, "$`")) {
      length = substitution_length(line);
      word += line.substr(0, length);
      is_known = false;
    } else {
      word += first;
    }
    line.remove_prefix(length);
  }
  return is_known;
}

}  // namespace

std::vector<ShellCommand> shell_commands(std::string_view line) {
  std::vector<ShellCommand> commands(1);
  for (bool is_redirected = false; !line.empty() && line.front() != '#';) {
    const char first = line.front();
    if (!is_one_of(first, " \t\n;&|()<>")) {
      std::string word;
      const bool is_known = take_shell_word(line, word);
      ShellCommand& command = commands.back();
      if (!std::exchange(is_redirected, false))
        (is_known ? command.words : command.unread).push_back(std::move(word));
      continue;
    }
    is_redirected = is_redirected || is_one_of(first, "<>");
    if (is_one_of(first, "\n;&|()") && !is_redirected && !commands.back().words.empty())
      commands.emplace_back();
    line.remove_prefix(1);
  }
  if (commands.back().words.empty()) commands.pop_back();
  return commands;
}

}  // namespace heapwright
