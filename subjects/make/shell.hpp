// Splits a line into commands and words as a POSIX shell does, and runs nothing.
#pragma once

#include "support/process.hpp"

namespace heapwright {

struct ShellCommand {
  Words words{};   // with their quotes removed, and without redirections
  Words unread{};  // the words that hold a variable or a command's output, which `words` lacks
};

std::vector<ShellCommand> shell_commands(std::string_view line);

}  // namespace heapwright
