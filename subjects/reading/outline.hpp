// A quick scan of the tokens of a file that has not been chosen yet. A repository may hold
// thousands of sources that do not even build, so this picks the few that the compiler is then
// asked about.
#pragma once

#include <set>
#include <string>

#include "support/files.hpp"

namespace heapwright {

struct Outline {
  std::set<std::string, std::less<>> functions;  // the names before "(...) {"
  std::set<std::string, std::less<>> statics;    // those of them with "static" before
  std::set<std::string, std::less<>> words;      // every identifier outside comments and strings
  std::size_t tokens = 0;
};

// The outline of a file that cannot be read is empty.
Outline outline_of(const fs::path& file);

}  // namespace heapwright
