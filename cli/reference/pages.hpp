// What the command line's definitions say about each command and flag. The help, the reference,
// the man page and the completion are all written from this.
#pragma once

#include <CLI/App.hpp>
#include <string>
#include <vector>

namespace heapwright {

inline constexpr const char* kOwnFlags = "Options";

// A flag or an operand. In all texts here, `backticks` mark what a user would type.
struct FlagEntry {
  std::vector<std::string> names;  // with their dashes; none for an operand
  std::string value;               // such as DIR; empty if it takes none
  std::vector<std::string> choices;
  std::string text;
  bool is_required = false;
  bool repeats = false;

  // "-j, --jobs N", with that separator.
  std::string signature(const char* separator) const;
  // The text, and then whether it is required or repeats, and its choices.
  std::string explanation() const;
  bool operator==(const FlagEntry&) const = default;
};

struct FlagGroup {
  std::string heading;
  std::vector<FlagEntry> flags;
  bool operator==(const FlagGroup&) const = default;
};

struct CommandPage {
  std::string name;
  std::string usage;
  std::string summary;
  std::string details;
  std::vector<FlagEntry> operands;
  std::vector<FlagGroup> groups;
  std::string examples;  // lines that are indented by two spaces
  std::string closing;   // such as the exit statuses
  std::vector<CommandPage> commands;

  // Whether several of `commands` have exactly this group, so that a long page can list it once.
  bool is_shared(const FlagGroup& group) const;
  std::vector<FlagGroup> shared_groups() const;
};

// A description is a summary line and a paragraph. A footer is "Examples:", their lines, an empty
// line and a paragraph.
CommandPage page_of(const CLI::App& command);

// What belongs to no one command. Each entry's `value` is the term that it explains.
const std::vector<FlagGroup>& general_topics();

}  // namespace heapwright
