// A Makefile as make has it after reading: variables, rules, and where sources are looked for.
#pragma once

#include <deque>

#include "subjects/make/variables.hpp"

namespace heapwright {

struct MakeRule {
  Words targets{};
  std::string pattern{};  // of a rule such as "a.o b.o: %.o: %.c"
  Words prerequisites{};
  Words order_only{};
  Words recipe{};
  Unread unread{};  // the conditions round lines of its recipe
  bool is_built_in = false;
};

// As in "debug: CFLAGS += -g". The target may be a pattern.
struct TargetVariable {
  std::string target;
  std::string name;
  char how = ' ';
  std::string text{};
  bool is_private = false;  // its prerequisites do not inherit it
};

struct MakeRules {
  explicit MakeRules(const fs::path& folder) : variables(folder) {}

  MakeVariables variables;
  std::deque<MakeRule> rules;
  std::vector<TargetVariable> target_variables;
  std::vector<std::pair<std::string, std::string>> search_paths;  // a pattern and a folder
  std::set<std::string> overridden;  // variables that only another `override` can change
  Unread unread;                     // what may bear on any command
};

// Reads make's built-in rules and then the file. Throws MakeLimitReached, or InputError if the file
// cannot be read.
void read_make_rules(const fs::path& file, MakeRules& makefile);

}  // namespace heapwright
