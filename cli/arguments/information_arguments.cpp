// The commands that only print what Heapwright knows: list and reference.
#include "cli/arguments/arguments.hpp"
#include "cli/reference/formats.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"

namespace heapwright {

void add_information_commands(CLI::App& app, int& status) {
  CLI::App& list = *app.add_subcommand(
      "list",
      "Show the built-in targets and their options.\n"
      "Any name that it prints can be given as a TARGET to the other commands.");
  list.callback([&status] {
    print(describe_builtins());
    status = kExitClean;
  });

  CLI::App& reference = *app.add_subcommand(
      "reference",
      "Print the command reference, the man page or the bash completion.\n"
      "All three are written from the same definitions as `--help`. The packages install them.");
  auto format = std::make_shared<std::string>();
  add_text(reference, "format", "FORMAT", "What to print. The default is `markdown`.", *format)
      ->check(CLI::IsMember(Words{"markdown", "man", "bash"}));
  reference.footer(
      "Examples:\n  heapwright reference man | man -l -\n  source <(heapwright reference bash)");
  reference.callback([format, &app, &status] {
    const CommandPage program = page_of(app);
    print(*format == "man"    ? as_man_page(program)
          : *format == "bash" ? as_bash_completion(program)
                              : as_markdown(program));
    status = kExitClean;
  });
}

}  // namespace heapwright
