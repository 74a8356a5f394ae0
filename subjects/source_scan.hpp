// What a C or C++ source defines, read from the preprocessor's output.
#pragma once

#include <map>
#include <string>
#include <string_view>

namespace heapwright {

struct Function {
  std::string name;
  std::string result;      // the return type, its tokens joined by spaces
  std::string parameters;  // likewise; empty if there are none
  std::string place;       // "file:line"
  bool is_static = false;
  std::string last_return;  // the first token of the last value that it returns, if any
  bool ends_in_return = false;
  bool is_accessor = false;  // a statement or two, with no branch

  std::string prototype() const;
};

struct SourceScan {
  // The input without its #define lines, ready to compile.
  std::string text;
  std::map<std::string, Function, std::less<>> functions;
  std::map<std::string, std::string, std::less<>> macros;

  const Function* find(std::string_view name) const;
};

// `preprocessed` comes from -E -dD.
SourceScan scan_source(std::string_view preprocessed);

// Comments become spaces. For files that are read but not compiled.
std::string without_comments(std::string_view source);

// Whether `word` stands in the text as a whole identifier, followed by `then` after any blanks.
bool mentions(std::string_view text, std::string_view word, std::string_view then = "");

}  // namespace heapwright
