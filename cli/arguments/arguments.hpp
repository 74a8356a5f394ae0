// The command line. Each function adds a subcommand whose callback runs it and sets `status`.
#pragma once

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "subjects/subject/subject.hpp"

namespace heapwright {

void add_search_commands(CLI::App& app, int& status);
void add_replay_command(CLI::App& app, int& status);
void add_one_trace_commands(CLI::App& app, int& status);
void add_workload_commands(CLI::App& app, const Words& users_command, int& status);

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

// An option that may be repeated, with one value each time.
inline CLI::Option* add_list(CLI::App& command, const std::string& name, const std::string& type,
                             const std::string& help, Words& values) {
  return command.add_option(name, values, help)->type_name(type)->allow_extra_args(false);
}

}  // namespace heapwright
