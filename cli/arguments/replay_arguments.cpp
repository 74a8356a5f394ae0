#include <algorithm>

#include "cli/arguments/arguments.hpp"
#include "cli/arguments/class_flags.hpp"
#include "cli/arguments/confine_flags.hpp"
#include "cli/commands/one_trace.hpp"
#include "cli/commands/replay.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr const char* kExamples = R"(Examples:
  heapwright replay                                     the shipped traces; in a lab folder, mdriver's job
  heapwright replay --allocator mm.c out/overlap-1.rep  a finding, again
  heapwright replay --allocator mm.c --explain          where the score goes
  heapwright replay --json traces/
  heapwright replay -t traces --allocator submissions   a class, with a row each

Exit status: 0 all traces valid, 1 the allocator is at fault, 2 no verdict.)";

constexpr const char* kMdriverGroup = "As in mdriver";

bool is_number(std::string_view word) {
  return !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
}

bool is_macro_definition(const std::string& word) {
  const std::string name = word.substr(0, word.find('='));
  std::error_code missing;
  return !name.empty() && std::ranges::all_of(name, is_name_character) &&
         !fs::exists(word, missing);
}

void add_mdriver_flags(CLI::App& command, ReplayOptions& options) {
  const auto add_input = [&](const std::string& file) { options.inputs.push_back(file); };
  start_group(command, kMdriverGroup);
  command.add_option("-f", "Run this trace")->type_name("FILE")->take_all()->each(add_input);
  command.add_option("-c", "Run this trace for validity alone")
      ->type_name("FILE")
      ->take_all()
      ->each(add_input);
  add_text(command, "-t", "DIR", "The folder of the course's traces", options.trace_folder);
  command.add_flag("-l", options.with_libc, "Run libc's malloc too");
  command.add_flag("-g", options.for_grader, "Print correct:N and perfidx:N");
  command.add_flag("-T", options.tabs, "Separate columns by tabs");
  command.add_flag("-D", options.check_every_call,
                   "Call the allocator's own checker after every call");
  add_value(command, "-d", "0|1|2", "2 is -D; data is always checked",
            [&](const std::string& text) {
              options.check_every_call |= parse_count(text, "-d", 0, 2) == 2;
            });
  add_value(command, "-s", "SECONDS", "A time limit for each trace; 0 is none",
            [&](const std::string& text) {
              options.time_limit = text == "0" ? 0 : parse_duration(text, "-s");
            });
  add_value(command, "--verbosity", "N", "As -v N", [](const std::string& /*value*/) {});
  command.add_flag("-v,-V,-a")
      ->description("Accepted: the table is always printed, and no team is checked");
}

CLI::App& add_one_trace_command(CLI::App& app, const char* name, const char* purpose,
                                const char* output, OneTraceOptions& options) {
  CLI::App& command = *app.add_subcommand(name, purpose);
  options.target.name = kDefaultTarget;
  command.add_option("trace", options.trace, "A trace file")->type_name("")->required();
  add_text(command, "--allocator", "TARGET", "The allocator (segregated)", options.target.name);
  add_text(command, "-o,--output", "FILE", output, options.output);
  add_target_flags(command, options.target);
  add_confine_flags(command);
  return command;
}

}  // namespace

void add_one_trace_commands(CLI::App& app, int& status) {
  auto options = std::make_shared<OneTraceOptions>();
  CLI::App& shrink = add_one_trace_command(app, "shrink", "Shorten a trace that fails",
                                           "The result (TRACE-shrunk.rep)", *options);
  add_duration(shrink, "--time", "When to settle for the best so far (60s)", options->seconds);
  shrink.footer("Examples:\n  heapwright shrink --allocator mm.c traces/random.rep");
  CLI::App& view =
      add_one_trace_command(app, "view", "Draw the heap, call by call, as one HTML page",
                            "The page (TRACE.html)", *options);
  view.footer("Examples:\n  heapwright view traces/binary.rep --allocator mm.c -o binary.html");
  const auto runs = [&](CLI::App& command, int (*run)(const OneTraceOptions&)) {
    command.callback([options, run, &command, &status] {
      status = run_confined_if_asked(command, options->target, {options->target.name},
                                     [&] { return run(*options); });
    });
  };
  runs(shrink, run_shrink);
  runs(view, run_view);
}

Words with_mdriver_flags_spelled_out(const Words& arguments) {
  if (arguments.empty() || arguments.front() != "replay") return arguments;
  Words spelled;
  for (std::size_t index = 0; index < arguments.size(); ++index) {
    const std::string& word = arguments[index];
    const std::string next = index + 1 < arguments.size() ? arguments[index + 1] : "";
    const std::string attached = word.substr(std::min<std::size_t>(2, word.size()));
    const bool is_more_flags = attached.find_first_not_of("vVlgaT") == std::string::npos;
    if (word == "-v" && is_number(next)) {
      spelled.emplace_back("--verbosity");
    } else if (word.starts_with("-v") && is_number(attached)) {
      spelled.push_back("--verbosity=" + attached);
    } else if (word == "-D" && is_macro_definition(next)) {
      spelled.emplace_back("--define");
    } else if (word.starts_with("-D") && !is_more_flags) {
      spelled.push_back("--define=" + attached);
    } else {
      spelled.push_back(word);
    }
  }
  return spelled;
}

void add_replay_command(CLI::App& app, int& status) {
  CLI::App& command = *app.add_subcommand(
      "replay", "Run traces: validity, utilisation, throughput and the performance index");
  auto options = std::make_shared<ReplayOptions>();
  auto positional = std::make_shared<Words>();
  command.add_option("traces", *positional, "Trace files, or folders of them")->type_name("");
  add_list(command, "--allocator", "TARGET",
           "The allocator; several give a row each (segregated, or a lab folder's mm.c)",
           options->allocators);
  CLI::Option* json = command.add_flag("--json", options->json, "Print JSON");
  command.add_flag("--lines", options->with_lines,
                   "In JSON, also give the line at fault in the first invalid trace");
  CLI::Option* csv = command.add_flag("--csv", options->csv, "Print CSV, a row for each allocator")
                         ->excludes(json);
  command
      .add_flag("--explain", options->explains,
                "Say where the bytes and the time go, and which change would gain most")
      ->excludes(csv);
  add_count(command, "--reference-kops", "The throughput that the course's score is relative to",
            options->reference_kops, 1);
  CLI::Option* gradescope = add_gradescope_flag(command, options->exports.gradescope);
  add_value(command, "--points", "N", "Gradescope's points for an index of 100 (100)",
            [options](const std::string& text) {
              options->exports.index_points = parse_points(text, "--points");
            })
      ->needs(gradescope);
  add_target_flags(command, options->target, false);
  add_class_flags_to_replay(command);
  add_mdriver_flags(command, *options);
  command.footer(kExamples);
  command.callback([options, positional, &command, &status] {
    options->inputs = options->inputs + *positional;
    options->validity_only = command.count("-c") > 0;
    for (const CLI::Option* flag : command.get_options())
      options->as_mdriver |= flag->get_group() == kMdriverGroup && flag->count() > 0;
    status = run_replay_as_asked(command, *options);
  });
}

}  // namespace heapwright
