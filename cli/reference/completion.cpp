#include <fmt/format.h>

#include "cli/reference/formats.hpp"

namespace heapwright {
namespace {

// The tables go between these two parts.
constexpr const char* kCompletionStart = R"sh(# shellcheck shell=bash
# Written by ci/reference from the definitions in cli/arguments. Edit those.
_heapwright() {
  local -r program=$1 word=$2
  local previous=$3 flags="" value="" choices=""
  # Bash splits --level=core into three words.
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  local command=${COMP_WORDS[1]}
  ((COMP_CWORD > 1)) || command=""
  case $command in
)sh";

constexpr const char* kCompletionEnd = R"sh(  esac
  COMPREPLY=()
  if [[ $word == -* ]]; then
    value="" choices=$flags
  elif [[ $previous == [\<\>]* ]]; then
    value=FILE choices=""
  fi
  if [[ $value == TARGET ]]; then
    choices=$("$program" list | sed -n '/^Targets:/,/^$/s/^  \([a-z-]*\) .*/\1/p')
  fi
  case $value in
    DIR) mapfile -t COMPREPLY < <(compgen -d -- "$word") ;;
    TARGET | FILE | PATH | TRACE | LIBRARY | PROGRAM) mapfile -t COMPREPLY < <(compgen -f -- "$word") ;;
  esac
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o filenames -F _heapwright heapwright
)sh";

std::string completion_of(const FlagEntry& entry) {
  if (entry.choices.empty()) return fmt::format("value='{}'", entry.value);
  return fmt::format("choices='{}'", fmt::join(entry.choices, " "));
}

std::string completion_case(const std::string& name, const CommandPage& page,
                            const std::vector<FlagEntry>& operands) {
  std::vector<std::string> flags;
  std::string values;
  for (const FlagGroup& group : page.groups) {
    for (const FlagEntry& flag : group.flags) {
      flags.insert(flags.end(), flag.names.begin(), flag.names.end());
      if (!flag.value.empty())
        values +=
            fmt::format("        {}) {} ;;\n", fmt::join(flag.names, " | "), completion_of(flag));
    }
  }
  values += fmt::format("        *) {} ;;\n",
                        completion_of(operands.empty() ? FlagEntry{} : operands.front()));
  return fmt::format(
      "    '{}')\n      flags='{}'\n      case $previous in\n{}      esac\n      ;;\n", name,
      fmt::join(flags, " "), values);
}

}  // namespace

std::string as_bash_completion(const CommandPage& program) {
  FlagEntry first_word;
  std::string cases;
  for (const CommandPage& command : program.commands) {
    first_word.choices.push_back(command.name);
    cases += completion_case(command.name, command, command.operands);
  }
  return kCompletionStart + completion_case("", program, {first_word}) + cases + kCompletionEnd;
}

}  // namespace heapwright
