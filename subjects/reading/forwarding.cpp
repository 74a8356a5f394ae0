#include "subjects/reading/forwarding.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/make/syntax.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

std::string_view stripped(std::string_view text) {
  return without_leading_blanks(without_trailing_blanks(text));
}

// Whether it starts with a bracket that only its last character closes.
bool is_in_brackets(std::string_view text) {
  if (!text.starts_with('(')) return false;
  std::size_t depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '(') ++depth;
    if (text[at] == ')' && --depth == 0) return at + 1 == text.size();
  }
  return false;
}

std::string_view without_brackets(std::string_view text) {
  for (text = stripped(text); is_in_brackets(text);)
    text = stripped(text.substr(1, text.size() - 2));
  return text;
}

Words items_of(std::string_view list_in_brackets) {
  Words items = split_at_commas(list_in_brackets.substr(1, list_in_brackets.size() - 2));
  for (std::string& item : items) item = std::string(without_brackets(item));
  std::erase(items, "");
  return items;
}

}  // namespace

std::optional<Forwarding> read_forwarding(std::string_view rest) {
  const std::size_t end_of_parameters = rest.starts_with('(') ? rest.find(')') + 1 : 0;
  const std::string_view body = without_brackets(rest.substr(end_of_parameters));
  const std::string_view callee(body.begin(), std::ranges::find_if_not(body, is_name_character));
  const std::string_view arguments = stripped(body.substr(callee.size()));
  if (callee.empty()) return std::nullopt;
  if (end_of_parameters == 0)
    return arguments.empty() ? std::optional(Forwarding{std::string(callee), true}) : std::nullopt;
  if (!is_in_brackets(arguments)) return std::nullopt;
  return Forwarding{std::string(callee), false, items_of(rest.substr(0, end_of_parameters)),
                    items_of(arguments)};
}

std::string name_of_argument(std::string_view macro, std::size_t index) {
  return fmt::format("{}__{}", macro, index);
}

}  // namespace heapwright
