// The tokens of C and C++, each with the place where it is spelled.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace heapwright {

struct Token {
  std::string text;
  std::uint32_t file = 0;  // a number that the caller gives
  std::uint32_t line = 0;  // from 1, as the column is
  std::uint32_t column = 0;
  bool begins_line = false;  // which a backslash before it does not
  // The macros from whose bodies it came, the outermost first. An argument comes from none.
  std::vector<std::uint32_t> macros{};

  bool is_name() const;
};

// Without the comments.
std::vector<Token> tokens_of(std::string_view text, std::uint32_t file = 0);

// The index after the bracket that closes the one at `open`, or the size if none does.
std::size_t after_brackets(const std::vector<Token>& tokens, std::size_t open);

}  // namespace heapwright
