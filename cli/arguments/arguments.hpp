// The command line. Each function adds a subcommand whose callback runs it and sets `status`.
// The descriptions are also the reference and the man page: see cli/reference/pages.hpp for their
// form, and run ci/reference after a change.
#pragma once

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "cli/arguments/quantities.hpp"
#include "cli/reference/pages.hpp"
#include "subjects/subject/subject.hpp"

namespace heapwright {

inline constexpr unsigned kMostJobs = 1024;

void add_search_commands(CLI::App& app, int& status);
void add_replay_command(CLI::App& app, int& status);
void add_one_trace_commands(CLI::App& app, int& status);
void add_workload_commands(CLI::App& app, const Words& users_command, int& status);
void add_information_commands(CLI::App& app, int& status);

// Removes and returns what follows "--" for record and bench, so that no word of it is read as
// ours.
Words take_users_command(Words& arguments);

// mdriver's -v and -D can only be told from their namesakes by what follows them.
Words with_mdriver_flags_spelled_out(const Words& arguments);

// The flags that say how to build and run a target. Replay leaves -D to mdriver.
void add_target_flags(CLI::App& command, TargetOptions& target, bool with_short_define = true);

// An option whose one value goes to `take`.
inline CLI::Option* add_value(CLI::App& command, const std::string& name, const std::string& type,
                              const std::string& help,
                              const std::function<void(const std::string&)>& take) {
  return command.add_option_function<std::string>(name, take, help)
      ->type_name(type)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
}

inline CLI::Option* add_text(CLI::App& command, const std::string& name, const std::string& type,
                             const std::string& help, std::string& text) {
  return command.add_option(name, text, help)->type_name(type);
}

// Tells the help and the completion what an option accepts, where its own parser does the checking.
template <typename Names>
void list_choices(CLI::Option* option, const Names& names) {
  option->check(CLI::Validator(fmt::format("{{{}}}", fmt::join(names, ","))));
}

// A complaint names the last spelling in `name`, which is the long one.
template <typename Number>
void add_count(CLI::App& command, const std::string& name, const std::string& help, Number& count,
               std::uint64_t least = 0, std::uint64_t most = UINT64_MAX) {
  add_value(command, name, "N", help, [=, &count](const std::string& text) {
    count = static_cast<Number>(parse_count(text, name.substr(name.rfind(',') + 1), least, most));
  });
}

inline void add_duration(CLI::App& command, const std::string& name, const std::string& help,
                         double& seconds) {
  add_value(command, name, "TIME", help,
            [name, &seconds](const std::string& text) { seconds = parse_duration(text, name); });
}

// The help lists the options that are added from here on under this heading.
inline void start_group(CLI::App& command, const std::string& heading) {
  command.option_defaults()->group(heading);
}

// An option that may be repeated, with one value each time.
inline CLI::Option* add_list(CLI::App& command, const std::string& name, const std::string& type,
                             const std::string& help, Words& values) {
  return command.add_option(name, values, help)->type_name(type)->allow_extra_args(false);
}

inline CLI::Option* add_gradescope_flag(CLI::App& command, std::string& file) {
  return add_text(command, "--gradescope", "FILE",
                  "Also write the result into this `results.json` for Gradescope.", file);
}

}  // namespace heapwright
