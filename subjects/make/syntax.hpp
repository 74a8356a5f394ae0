// The brackets and patterns of a Makefile's text.
#pragma once

#include <optional>

#include "support/process.hpp"

namespace heapwright {

// The position of the first of `characters` that is outside all brackets.
std::size_t find_outside_brackets(std::string_view text, std::string_view characters);
// Only at the commas that are outside all brackets. The last of `most` parts keeps its commas.
Words split_at_commas(std::string_view text, std::size_t most = SIZE_MAX);

Words make_words(std::string_view text);
std::string_view without_leading_blanks(std::string_view text);
std::string_view without_trailing_blanks(std::string_view text);

// What the % of a pattern stands for in a word, if it matches.
std::optional<std::string> stem_in(std::string_view word, std::string_view pattern);
std::string with_stem(std::string pattern, const std::string& stem);

}  // namespace heapwright
