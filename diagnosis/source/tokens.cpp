#include "diagnosis/source/tokens.hpp"

#include <algorithm>
#include <array>

#include "support/text.hpp"

namespace heapwright {
namespace {

// The longest first.
constexpr std::array<std::string_view, 24> kLongOperators{
    "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=",
    "&&",  "||",  "+=",  "-=", "*=", "/=", "%=", "&=", "|=", "^=", "##", "::"};

std::size_t length_of_token(std::string_view text) {
  std::size_t length = 1;
  if (is_name_character(text[0])) {
    const bool is_number = text[0] >= '0' && text[0] <= '9';
    while (length < text.size() &&
           (is_name_character(text[length]) || (is_number && text[length] == '\'')))
      ++length;
    return length;
  }
  if (text[0] == '"' || text[0] == '\'') {
    while (length < text.size() && text[length] != text[0] && text[length] != '\n')
      length += text[length] == '\\' ? 2 : 1;
    return length < text.size() && text[length] == text[0] ? length + 1 : 1;
  }
  const auto found = std::ranges::find_if(
      kLongOperators, [&](std::string_view symbol) { return text.starts_with(symbol); });
  return found != kLongOperators.end() ? found->size() : 1;
}

// 0 if no comment, space or joined line break begins the text.
std::size_t length_of_gap(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (text.starts_with("/*")) return std::min(text.find("*/", 2), text.size() - 2) + 2;
  if (text.starts_with("\\\n")) return 2;
  if (text.starts_with("\\\r\n")) return 3;
  return static_cast<unsigned char>(text[0]) <= ' ' ? 1 : 0;
}

}  // namespace

bool Token::is_name() const {
  return is_name_character(text[0]) && (text[0] < '0' || text[0] > '9');
}

std::vector<Token> tokens_of(std::string_view text, std::uint32_t file) {
  std::vector<Token> tokens;
  Token next{"", file, 1, 1, true};
  while (!text.empty()) {
    std::size_t length = length_of_gap(text);
    if (length == 0) {
      length = length_of_token(text);
      tokens.emplace_back(next).text = text.substr(0, length);
      next.begins_line = false;
    }
    next.begins_line = next.begins_line || text[0] == '\n';
    for (const char letter : text.substr(0, length)) {
      next.line += letter == '\n' ? 1 : 0;
      next.column = letter == '\n' ? 1 : next.column + 1;
    }
    text.remove_prefix(length);
  }
  return tokens;
}

std::size_t after_brackets(const std::vector<Token>& tokens, std::size_t open) {
  int depth = 0;
  for (std::size_t index = open; index < tokens.size(); ++index) {
    const std::string& text = tokens[index].text;
    depth += text == "(" || text == "[" ? 1 : text == ")" || text == "]" ? -1 : 0;
    if (depth == 0) return index + 1;
  }
  return tokens.size();
}

}  // namespace heapwright
