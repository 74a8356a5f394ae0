// Takes the lines of a Makefile apart, with no expansion.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace heapwright {

// What a line counts against the limit of MakeVariables::spend.
inline constexpr std::size_t kWorkOfALine = 16;

// A recipe's continued lines are joined by the shell, and any other's by make with one space.
std::string take_logical_line(std::string_view& text, bool is_recipe);

std::string without_comment(std::string_view line);

// Takes a directive off the front, unless the word is the name of a variable that is assigned to.
bool take_directive(std::string_view& line, std::string_view word);

struct Assignment {
  std::string_view name;
  char how;  // as for MakeVariables::assign
  std::string_view text;
};

std::optional<Assignment> assignment_in(std::string_view line);

struct Modifiers {
  bool is_private = false;
  bool overrides = false;
};

// Takes `private`, `override` and `export` off the front.
Modifiers take_modifiers(std::string_view& line);

}  // namespace heapwright
