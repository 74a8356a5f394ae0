#include "subjects/make/syntax.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {

std::size_t find_outside_brackets(std::string_view text, std::string_view characters) {
  std::size_t depth = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (depth == 0 && characters.find(text[at]) != characters.npos) return at;
    if (text[at] == '(' || text[at] == '{') ++depth;
    if ((text[at] == ')' || text[at] == '}') && depth > 0) --depth;
  }
  return text.npos;
}

Words split_at_commas(std::string_view text, std::size_t most) {
  Words parts;
  for (std::size_t comma = 0;
       parts.size() + 1 < most && (comma = find_outside_brackets(text, ",")) != text.npos;) {
    parts.emplace_back(text.substr(0, comma));
    text.remove_prefix(comma + 1);
  }
  parts.emplace_back(text);
  return parts;
}

Words make_words(std::string_view text) {
  const std::vector<std::string_view> words = split_words(text);
  return {words.begin(), words.end()};
}

std::string_view without_leading_blanks(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t\n"), text.size()));
}

std::string_view without_trailing_blanks(std::string_view text) {
  return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

std::optional<std::string> stem_in(std::string_view word, std::string_view pattern) {
  const std::size_t wild = pattern.find('%');
  if (wild == pattern.npos) return word == pattern ? std::optional<std::string>("") : std::nullopt;
  if (word.size() + 1 < pattern.size() || !word.starts_with(pattern.substr(0, wild)) ||
      !word.ends_with(pattern.substr(wild + 1))) {
    return std::nullopt;
  }
  return std::string(word.substr(wild, word.size() + 1 - pattern.size()));
}

std::string with_stem(std::string pattern, const std::string& stem) {
  const std::size_t wild = pattern.find('%');
  return wild == pattern.npos ? pattern : pattern.replace(wild, 1, stem);
}

}  // namespace heapwright
