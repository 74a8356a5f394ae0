#include "subjects/make/lines.hpp"

#include <algorithm>

#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {

std::string take_logical_line(std::string_view& text, bool is_recipe) {
  std::string line(take_line(text));
  const auto is_continued = [&] { return (line.size() - line.find_last_not_of('\\')) % 2 == 0; };
  while (is_continued() && !text.empty()) {
    line.pop_back();
    std::string_view next = take_line(text);
    if (is_recipe) {
      if (next.starts_with('\t')) next.remove_prefix(1);
    } else {
      line.resize(without_trailing_blanks(line).size());
      line += ' ';
      next = without_leading_blanks(next);
    }
    line += next;
  }
  return line;
}

std::string without_comment(std::string_view line) {
  std::string kept;
  for (std::size_t sign = 0; (sign = find_outside_brackets(line, "#")) != line.npos;) {
    if (sign == 0 || line[sign - 1] != '\\') return kept.append(line.substr(0, sign));
    kept.append(line.substr(0, sign - 1)) += '#';
    line.remove_prefix(sign + 1);
  }
  return kept.append(line);
}

bool take_directive(std::string_view& line, std::string_view word) {
  const std::string_view rest =
      without_leading_blanks(line.substr(std::min(word.size(), line.size())));
  if (!line.starts_with(word) ||
      (rest.size() + word.size() == line.size() && !rest.empty() && !rest.starts_with('(')) ||
      rest.substr(std::min(rest.find_first_not_of(":+?!"), rest.size())).starts_with('='))
    return false;
  line = rest;
  return true;
}

std::optional<Assignment> assignment_in(std::string_view line) {
  const std::size_t sign = find_outside_brackets(line, ":=;");
  const std::size_t equals = sign == line.npos ? sign : line.find_first_not_of(':', sign);
  if (equals == line.npos || line[equals] != '=') return std::nullopt;
  const bool has_mark = equals > 0 && std::string_view(":+?!").find(line[equals - 1]) != line.npos;
  return Assignment{
      without_trailing_blanks(line.substr(0, sign == equals && has_mark ? sign - 1 : sign)),
      has_mark ? line[equals - 1] : ' ', without_leading_blanks(line.substr(equals + 1))};
}

Modifiers take_modifiers(std::string_view& line) {
  for (Modifiers modifiers;;) {
    if (take_directive(line, "private")) {
      modifiers.is_private = true;
    } else if (take_directive(line, "override")) {
      modifiers.overrides = true;
    } else if (!take_directive(line, "export")) {
      return modifiers;
    }
  }
}

}  // namespace heapwright
