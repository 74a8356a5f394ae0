#include "cli/arguments/class_flags.hpp"

#include <fmt/core.h>

#include "bench/replay/trace_list.hpp"
#include "cli/arguments/confine_flags.hpp"
#include "cli/class/class_run.hpp"
#include "cli/commands/check_types.hpp"
#include "findings/triage/output_folder.hpp"
#include "subjects/load_target.hpp"
#include "subjects/project/candidates.hpp"
#include "subjects/project/project.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kSecondsForATrace = "30";

void add_common_flags(CLI::App& command) {
  add_confine_flags(command);
  start_group(command, "A class of submissions");
  // Under g++, CLI11 cannot tell a literal description from a variable to fill.
  command.add_flag("--class")->description(
      "Treat the folder as a class, with one submission in each entry. By default this is inferred "
      "from its contents.");
  command.add_flag("--no-class")
      ->description("Treat the folder as one allocator, even if it looks like a class.")
      ->excludes("--class");
  command
      .add_option("--handout",
                  "The folder with the course's own headers, memlib, Makefile and traces. By "
                  "default, the files that most submissions share are used.")
      ->type_name("DIR");
  command.add_flag("--afresh")
      ->description(
          "Run every submission again, instead of keeping the unchanged rows of an earlier run.");
}

std::string value_of(const CLI::App& command, const char* flag) {
  const Words& values = command.get_option(flag)->results();
  return values.empty() ? "" : values.back();
}

// Those of the flags that were given, each with its value.
Words repeated(const CLI::App& command, std::initializer_list<const char*> flags) {
  Words words;
  for (const char* flag : flags)
    if (command.count(flag) > 0) words.insert(words.end(), {flag, value_of(command, flag)});
  return words;
}

bool is_a_class(const CLI::App& command, const std::string& name) {
  if (command.count("--no-class") > 0) return false;
  return command.count("--class") > 0 || (!is_builtin(name) && holds_submissions(name));
}

void refuse_flags_of_a_class(const CLI::App& command) {
  for (const char* flag : {"--handout", "--afresh"}) {
    if (command.count(flag) > 0)
      throw InputError(
          fmt::format("{} is for a class; add --class if the folder holds submissions", flag));
  }
}

ClassPlan class_plan(const CLI::App& command, const TargetOptions& target) {
  for (const char* flag :
       {"--junit", "--sarif", "--gradescope", "--shard", "--accept", "--explain"}) {
    const CLI::Option* option = command.get_option_no_throw(flag);
    if (option != nullptr && option->count() > 0)
      throw InputError(fmt::format("{} is for one allocator, and not for a class", flag));
  }
  ClassPlan plan;
  plan.target = target;
  // The staff's file holds for all, so that no submission sets its own terms.
  const fs::path staff_file = fs::path(target.name) / kSettingsFile;
  if (target.settings_file.empty() && fs::exists(staff_file))
    plan.target.settings_file = staff_file;
  if (command.count("--handout") > 0)
    plan.target.settings.push_back("handout=" + value_of(command, "--handout"));
  // A mistake in it is reported once, and not in each row.
  plan.handout = handout_in(stated_settings(plan.target), plan.target);
  plan.starts_afresh = command.count("--afresh") > 0;
  for (const std::string flag : {"--readable", "--hide"}) {
    for (const std::string& path : command.get_option(flag)->results())
      plan.confine_flags.push_back(fmt::format("{}={}", flag, path));
  }
  plan.jobs =
      command.count("--jobs") > 0
          ? static_cast<unsigned>(parse_count(value_of(command, "--jobs"), "--jobs", 1, kMostJobs))
          : usable_cores();
  plan.out = command.count("--out") > 0 ? fs::path(value_of(command, "--out"))
                                        : default_output_folder(target.name);
  return plan;
}

// All traces of a folder that the staff name are run, whatever config.h lists. Of the class's own
// folder of traces, the course's list chooses.
void choose_traces(const Words& named, const std::string& named_folder, const char* flag,
                   ClassPlan& plan) {
  if (!named_folder.empty() && !fs::is_directory(named_folder))
    throw InputError(printable(named_folder) + ": no such folder of traces");
  const Words inputs = named.empty() && !named_folder.empty() ? Words{named_folder} : named;
  plan.traces = expand_traces(inputs);
  // A bad trace is reported once, and not in each row.
  read_traces(plan.traces);
  for (const std::string& input : inputs)
    plan.replay_flags.insert(plan.replay_flags.end(), {flag, as_operand(input)});
  const fs::path own = fs::path(plan.target.name) / "traces";
  if (!inputs.empty() || !fs::is_directory(own)) return;
  plan.traces = {own};
  plan.replay_flags.insert(plan.replay_flags.end(), {"-t", as_operand(own)});
}

}  // namespace

void add_class_flags_to_check(CLI::App& command) {
  add_common_flags(command);
  command
      .add_option("--traces",
                  "The folder of the course's traces, on which each submission's utilisation and "
                  "score are measured.")
      ->type_name("DIR");
}

void add_class_flags_to_replay(CLI::App& command) {
  add_common_flags(command);
  command
      .add_option("-j,--jobs",
                  "How many submissions are built at once. The default is one for each core. Each "
                  "is timed alone.")
      ->type_name("N");
  command
      .add_option("--out",
                  "The folder for `class.csv` and `class.html`. The default is `heapwright-out`.")
      ->type_name("DIR");
}

int run_check_as_asked(const CLI::App& command, const CheckOptions& options) {
  if (!is_a_class(command, options.target.name)) {
    refuse_flags_of_a_class(command);
    return run_confined_if_asked(command, options.target, {options.target.name},
                                 [&] { return run_check_of_types(options); });
  }
  ClassPlan plan = class_plan(command, options.target);
  plan.check_flags =
      repeated(command, {"--time", "--calls", "--level", "--engines", "--max-findings", "--seed"});
  if (options.must_be_thorough) plan.check_flags->emplace_back("--require-thorough");
  if (command.count("--seed") == 0)
    plan.chosen_seed = {"--seed", std::to_string(options.plan.seed)};
  plan.seconds = options.plan.seconds;
  plan.replay_flags = {"-s", kSecondsForATrace};
  choose_traces({}, value_of(command, "--traces"), "-f", plan);
  return run_class(plan);
}

int run_replay_as_asked(const CLI::App& command, ReplayOptions options) {
  // The folder may stand where traces do.
  if (options.allocators.empty() && !options.inputs.empty() &&
      is_a_class(command, options.inputs.front())) {
    options.allocators = {options.inputs.front()};
    options.inputs.erase(options.inputs.begin());
  }
  if (command.count("--class") > 0 && options.allocators.size() != 1)
    throw InputError("--class needs one folder of submissions");
  if (options.allocators.size() != 1 || !is_a_class(command, options.allocators.front())) {
    refuse_flags_of_a_class(command);
    TargetOptions target = options.target;
    std::ranges::copy_if(options.inputs, std::back_inserter(target.sources), is_source_file);
    return run_confined_if_asked(command, target,
                                 options.allocators.empty() ? Words{"mm.c"} : options.allocators,
                                 [&] { return run_replay(options); });
  }
  options.target.name = options.allocators.front();
  ClassPlan plan = class_plan(command, options.target);
  plan.output = options.json  ? ClassPlan::Output::kJson
                : options.csv ? ClassPlan::Output::kCsv
                              : ClassPlan::Output::kLines;
  plan.replay_flags =
      Words{"-s", kSecondsForATrace} + repeated(command, {"-s", "--reference-kops"});
  if (options.check_every_call) plan.replay_flags.insert(plan.replay_flags.end(), {"-d", "2"});
  choose_traces(options.inputs, options.trace_folder, options.validity_only ? "-c" : "-f", plan);
  return run_class(plan);
}

}  // namespace heapwright
