#include "subjects/rust/rust_type.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr int kDeepestRustType = 16;

bool take_token(std::string_view& text, std::string_view token) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
  if (!text.starts_with(token)) return false;
  text.remove_prefix(token.size());
  return true;
}

std::string take_identifier(std::string_view& text) {
  take_token(text, "");
  std::string name(text.begin(), std::ranges::find_if_not(text, is_name_character));
  text.remove_prefix(name.size());
  return name;
}

std::optional<RustType> take_nested_type(std::string_view& text, int depth) {
  RustType type{take_identifier(text)};
  while (take_token(text, "::") && !text.starts_with('<')) type.name = take_identifier(text);
  if (type.name.empty() || depth == kDeepestRustType) return std::nullopt;
  if (!take_token(text, "<")) return type;
  do {
    if (take_token(text, "'")) {
      take_identifier(text);
      continue;
    }
    const std::optional<RustType> argument = take_nested_type(text, depth + 1);
    if (!argument) return std::nullopt;
    type.arguments.push_back(*argument);
  } while (take_token(text, ","));
  return take_token(text, ">") ? std::optional(type) : std::nullopt;
}

}  // namespace

RustType substituted(const RustType& type, const Substitution& values) {
  if (const auto found = values.find(type.name); found != values.end() && type.id.empty())
    return found->second;
  RustType result = type;
  for (RustType& argument : result.arguments) argument = substituted(argument, values);
  return result;
}

std::optional<RustType> take_rust_type(std::string_view& text) { return take_nested_type(text, 0); }

}  // namespace heapwright
