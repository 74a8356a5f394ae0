#include <fmt/core.h>

#include <csignal>
#include <cstdio>

#include "cli/arguments/arguments.hpp"
#include "cli/arguments/suggestions.hpp"
#include "cli/reference/formats.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/installation.hpp"
#include "support/interrupt.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kExamples = R"(Examples:
  heapwright check lab/mm.c                # find its faults and their lines
  heapwright replay --allocator lab/mm.c   # score it as mdriver does
  heapwright fuzz --time 8h --out night    # run an overnight campaign

Each command has its own `--help`.)";

constexpr const char* kDescription =
    "Heapwright tells you whether a memory allocator is correct.\n"
    "When it is not, you get the few calls that break it and the source line at fault.";

int run(Words arguments) {
  const Words users_command = take_users_command(arguments);
  CLI::App app(kDescription, "heapwright");
  // Subcommands inherit both.
  start_group(app, kOwnFlags);
  app.formatter_fn([](const CLI::App* command, const std::string& /*name*/,
                      CLI::AppFormatMode /*mode*/) { return as_help(page_of(*command)); });
  int status = kExitTrouble;
  app.set_version_flag("--version", "heapwright " + std::string(version()))
      ->description("Print the version.");
  app.require_subcommand(0, 1);
  add_search_commands(app, status);
  add_replay_command(app, status);
  add_one_trace_commands(app, status);
  add_workload_commands(app, users_command, status);
  add_information_commands(app, status);
  app.footer(kExamples);
  try {
    const Words spelled = with_mdriver_flags_spelled_out(arguments);
    app.parse(Words(spelled.rbegin(), spelled.rend()));
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const std::string suggestion = suggestion_for(app);
    throw InputError(
        printable(suggestion.empty() ? error.what() + std::string("; see --help") : suggestion));
  }
  if (app.get_subcommands().empty()) print_note(app.help());
  return status;
}

int run_and_report(const Words& arguments) {
  try {
    const int status = run(arguments);
    if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return status;
    if (interrupting_signal() != SIGPIPE) print_note("heapwright: cannot write to standard output");
  } catch (const InputError& error) {
    print_note(with_limits_named(fmt::format("heapwright: {}", error.what())));
  } catch (const fs::filesystem_error& error) {
    print_note(with_limits_named(printable(
        fmt::format("heapwright: {}: {}", error.path1().string(), error.code().message()))));
  } catch (const Interrupted&) {
    print_note("heapwright: interrupted");
  } catch (const std::bad_alloc&) {
    print_note(with_limits_named("heapwright: out of memory, which is not the allocator's fault"));
  } catch (const std::exception& error) {
    print_note(with_limits_named(fmt::format("heapwright: internal error, not the allocator's: {}",
                                             printable(error.what()))));
  }
  return kExitTrouble;
}

}  // namespace
}  // namespace heapwright

int main(int count, char** words) {
  heapwright::spare_limited_address_space();
  heapwright::catch_interrupts();
  return heapwright::run_and_report({words + 1, words + count});
}
