// The variables of a Makefile, and their expansion. No command is run: $(shell ...) is empty.
#pragma once

#include <map>

#include "support/process.hpp"

namespace heapwright {

class MakeVariables {
 public:
  explicit MakeVariables(fs::path folder) : folder_(std::move(folder)) {}

  // `how` is what stands before the equals sign: nothing, ':', '+', '?' or '!'.
  void assign(const std::string& name, char how, const std::string& text);
  std::string expand(std::string_view text);
  Words words_of(std::string_view text);

 private:
  std::string reference(std::string_view inside);
  std::string call(std::string_view function, const Words& arguments);
  Words matching_files(const Words& patterns) const;

  fs::path folder_;
  std::map<std::string, std::string, std::less<>> values_;
  // Variables may refer to themselves, or double in size at each step.
  unsigned depth_ = 0;
  std::size_t work_ = 0;
};

// The position of the first of `characters` that is outside all brackets.
std::size_t find_outside_brackets(std::string_view text, std::string_view characters);
// Only at the commas that are outside all brackets.
Words split_at_commas(std::string_view text);

// What the % of a pattern stands for in a word, if it matches.
std::optional<std::string> stem_in(std::string_view word, std::string_view pattern);
std::string with_stem(std::string pattern, const std::string& stem);

}  // namespace heapwright
