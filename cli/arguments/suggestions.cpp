#include "cli/arguments/suggestions.hpp"

#include <fmt/core.h>

#include "support/spelling.hpp"

namespace heapwright {

std::string suggestion_for(const CLI::App& app) {
  const bool has_command = !app.get_subcommands().empty();
  const CLI::App& command = has_command ? *app.get_subcommands().front() : app;
  Words known;
  for (const CLI::App* each : command.get_subcommands(nullptr)) known.push_back(each->get_name());
  for (const CLI::Option* option : command.get_options())
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
  for (const std::string& word : command.remaining()) {
    const std::string typed = word.substr(0, word.find('='));
    const bool is_flag = typed.starts_with('-');
    const std::string meant = is_flag || !has_command ? closest_word(typed, known) : "";
    if (!meant.empty() && meant != typed)
      return fmt::format("there is no {} {}; did you mean {}?", is_flag ? "flag" : "command", typed,
                         meant);
  }
  return "";
}

}  // namespace heapwright
