#include "subjects/reading/outline.hpp"

#include <algorithm>
#include <cctype>
#include <vector>

#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kMaxOutlinedBytes = 16 * kMiB;

std::size_t end_of(std::string_view text, std::string_view closing, std::size_t from) {
  return std::min(text.find(closing, from), text.size() - closing.size()) + closing.size();
}

std::size_t token_length(std::string_view text) {
  if (text.starts_with("//")) return end_of(text, "\n", 2);
  if (text.starts_with("/*")) return end_of(text, "*/", 2);
  const char first = text.front();
  std::size_t length = 1;
  if (first == '"' || first == '\'') {
    while (length < text.size() && text[length] != first && text[length] != '\n')
      length += text[length] == '\\' ? 2U : 1U;
    return std::min(length + 1, text.size());
  }
  while (is_name_character(first) && length < text.size() && is_name_character(text[length]))
    ++length;
  return length;
}

}  // namespace

Outline outline_of(const fs::path& file) {
  const std::string text = text_or_nothing(file, kMaxOutlinedBytes);
  Outline outline;
  std::vector<std::string_view> open_calls;
  std::string_view previous;
  std::string_view closed_call;  // until something follows that cannot stand before a body
  bool is_static = false;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view token = rest.substr(0, token_length(rest));
    rest.remove_prefix(token.size());
    if (std::isspace(static_cast<unsigned char>(token[0])) != 0 ||
        (token[0] == '/' && token != "/"))
      continue;
    ++outline.tokens;
    if (token == "{" && !closed_call.empty()) {
      outline.functions.emplace(closed_call);
      if (is_static) outline.statics.emplace(closed_call);
    }
    if (token == "(") open_calls.push_back(previous);
    if (token == ")" && !open_calls.empty()) {
      closed_call = open_calls.back();
      open_calls.pop_back();
    } else if (is_name_character(token[0])) {
      outline.words.emplace(token);
    } else {
      closed_call = {};
    }
    is_static = token == "static" || (is_static && token != ";" && token != "{" && token != "}");
    previous = token;
  }
  return outline;
}

}  // namespace heapwright
