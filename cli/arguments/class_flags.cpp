#include "cli/arguments/class_flags.hpp"

#include <fmt/core.h>

#include "bench/replay/trace_list.hpp"
#include "cli/class/class_run.hpp"
#include "findings/triage/output_folder.hpp"
#include "subjects/load_target.hpp"
#include "subjects/project/candidates.hpp"
#include "support/confinement.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kSecondsForATrace = "30";

void add_common_flags(CLI::App& command) {
  start_group(command, "A class of submissions");
  // Under g++, CLI11 cannot tell a literal description from a variable to fill.
  command.add_flag("--class")->description("The folder holds submissions, however it looks");
  command.add_flag("--confine")
      ->description("No network, and no writes outside a scratch folder, as a class always has");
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
  return command.count("--class") > 0 || (!is_builtin(name) && holds_submissions(name));
}

ClassPlan class_plan(const CLI::App& command, const TargetOptions& target) {
  for (const char* flag : {"--junit", "--sarif", "--gradescope", "--shard"}) {
    const CLI::Option* option = command.get_option_no_throw(flag);
    if (option != nullptr && option->count() > 0)
      throw InputError(fmt::format("{} is for one allocator, and not for a class", flag));
  }
  ClassPlan plan;
  plan.target = target;
  plan.jobs =
      command.count("--jobs") > 0
          ? static_cast<unsigned>(parse_count(value_of(command, "--jobs"), "--jobs", 1, kMostJobs))
          : usable_cores();
  plan.out = command.count("--out") > 0 ? fs::path(value_of(command, "--out"))
                                        : default_output_folder(target.name);
  return plan;
}

// The class's own traces serve each submission that is not told otherwise.
Words trace_flags(const std::string& stated, const TargetOptions& target) {
  const fs::path folder = stated.empty() ? fs::path(target.name) / "traces" : fs::path(stated);
  if (!stated.empty() && !fs::is_directory(folder))
    throw InputError(printable(stated) + ": no such folder of traces");
  return fs::is_directory(folder) ? Words{"-t", folder} : Words{};
}

template <typename Run>
int confined_if_asked(const CLI::App& command, Run run) {
  if (command.count("--confine") == 0) return run();
  for (const std::string& gap : Confinement::gaps()) print_note("warning: not confined: " + gap);
  const Confinement confinement;
  return run();
}

}  // namespace

void add_class_flags_to_check(CLI::App& command) {
  add_common_flags(command);
  command.add_option("--traces", "The course's traces, for each row's utilisation and score")
      ->type_name("DIR");
}

void add_class_flags_to_replay(CLI::App& command) {
  add_common_flags(command);
  command.add_option("-j,--jobs", "Submissions at a time (one for each core)")->type_name("N");
  command.add_option("--out", "The folder for class.csv and class.html (heapwright-out)")
      ->type_name("DIR");
}

int run_check_as_asked(const CLI::App& command, const CheckOptions& options) {
  if (!is_a_class(command, options.target.name))
    return confined_if_asked(command, [&] { return run_check(options); });
  ClassPlan plan = class_plan(command, options.target);
  plan.check_flags =
      repeated(command, {"--time", "--calls", "--level", "--engines", "--max-findings"}) +
      Words{"--seed", std::to_string(options.plan.seed)};
  plan.seconds = options.plan.seconds;
  plan.replay_flags =
      trace_flags(value_of(command, "--traces"), options.target) + Words{"-s", kSecondsForATrace};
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
  if (options.allocators.size() != 1 || !is_a_class(command, options.allocators.front()))
    return confined_if_asked(command, [&] { return run_replay(options); });
  options.target.name = options.allocators.front();
  // A bad trace is reported once, and not in each row.
  read_traces(expand_traces(options.inputs));
  ClassPlan plan = class_plan(command, options.target);
  plan.output = options.json  ? ClassPlan::Output::kJson
                : options.csv ? ClassPlan::Output::kCsv
                              : ClassPlan::Output::kLines;
  plan.replay_flags = Words{"--lines", "-s", kSecondsForATrace} +
                      repeated(command, {"-s", "--reference-kops"}) +
                      trace_flags(options.trace_folder, options.target);
  if (options.check_every_call) plan.replay_flags.insert(plan.replay_flags.end(), {"-d", "2"});
  for (const std::string& trace : options.inputs)
    plan.replay_flags.insert(plan.replay_flags.end(), {options.validity_only ? "-c" : "-f", trace});
  return run_class(plan);
}

}  // namespace heapwright
