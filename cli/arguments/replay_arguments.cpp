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
  heapwright replay                                    # in a lab: the grade
  heapwright replay --allocator mm.c out/overlap-1.rep # repeat a finding
  heapwright replay --allocator mm.c --explain         # where points are lost
  heapwright replay -t traces --allocator submissions  # grade a class

The exit status is 0 if all traces are valid, 1 if the allocator is at fault, and 2 if there is no
verdict.)";

constexpr const char* kMdriverGroup = "The flags of mdriver";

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
  command.add_option("-f", "Run this trace.")->type_name("FILE")->take_all()->each(add_input);
  command.add_option("-c", "Run this trace, and only check that it is valid.")
      ->type_name("FILE")
      ->take_all()
      ->each(add_input);
  add_text(command, "-t", "DIR", "Look for the course's traces in this folder.",
           options.trace_folder);
  command.add_flag("-l", options.with_libc, "Also run the C library's malloc.");
  command.add_flag("-g", options.for_grader,
                   "Print the lines `correct:N` and `perfidx:N` for an autograder.");
  command.add_flag("-T", options.tabs, "Separate the columns by tabs.");
  command.add_flag("-D", options.check_every_call,
                   "Call the allocator's own heap checker after every call. Followed by a macro, "
                   "as in `-DDEBUG`, it means `--define`.");
  add_value(command, "-d", "N",
            "The debugging level, from 0 to 2. Level 2 is the same as `-D`. The contents of blocks "
            "are checked at every level.",
            [&](const std::string& text) {
              options.check_every_call |= parse_count(text, "-d", 0, 2) == 2;
            });
  add_value(command, "-s", "SECONDS", "The time limit for each trace. 0 means no limit.",
            [&](const std::string& text) {
              options.time_limit = text == "0" ? 0 : parse_duration(text, "-s");
            });
  add_value(command, "--verbosity", "N", "The same as `-v N`. It has no effect.",
            [](const std::string& /*value*/) {});
  command.add_flag("-v,-V,-a")
      ->description(
          "Accepted so that scripts keep working. They have no effect: the full table is always "
          "printed, and the team's names are never checked.");
}

CLI::App& add_one_trace_command(CLI::App& app, const char* name, const char* purpose,
                                const char* output, OneTraceOptions& options) {
  CLI::App& command = *app.add_subcommand(name, purpose);
  options.target.name = kDefaultTarget;
  command.add_option("trace", options.trace, "The trace file.")->type_name("TRACE")->required();
  add_text(command, "--allocator", "TARGET",
           "The allocator to run the trace on. The default is `segregated`.", options.target.name);
  add_text(command, "-o,--output", "FILE", output, options.output);
  add_target_flags(command, options.target);
  add_confine_flags(command);
  return command;
}

}  // namespace

void add_one_trace_commands(CLI::App& app, int& status) {
  auto options = std::make_shared<OneTraceOptions>();
  CLI::App& shrink = add_one_trace_command(
      app, "shrink",
      "Shorten a trace that fails.\n"
      "It removes and simplifies calls for as long as the allocator still fails on them.",
      "Where to write the shorter trace. The default is the trace's name with the ending "
      "`-shrunk.rep`.",
      *options);
  add_duration(shrink, "--time",
               "Stop after this long, and keep the shortest trace so far. The default is `60s`.",
               options->seconds);
  shrink.footer("Examples:\n  heapwright shrink --allocator mm.c traces/random.rep");
  CLI::App& view = add_one_trace_command(
      app, "view",
      "Draw the heap, call by call, as one HTML page.\n"
      "The page needs no other file and no network.",
      "Where to write the page. The default is the trace's name with the ending `.html`.",
      *options);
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
      "replay",
      "Run traces on an allocator, and score it as the malloc lab does.\n"
      "It prints each trace's validity, utilisation and throughput, and the performance index. It "
      "takes the flags of the lab's driver, `mdriver`, so it can replace that program.");
  auto options = std::make_shared<ReplayOptions>();
  auto positional = std::make_shared<Words>();
  command
      .add_option("traces", *positional,
                  "Trace files, or folders of them. The default is the list in the lab's "
                  "`config.h`, or else the traces that come with Heapwright.")
      ->type_name("TRACE");
  add_list(command, "--allocator", "TARGET",
           "The allocator, or a folder of submissions. The default is `mm.c` in a lab folder, and "
           "`segregated` elsewhere.",
           options->allocators);
  CLI::Option* json = command.add_flag("--json", options->json, "Print the results as JSON.");
  command.add_flag(
      "--lines", options->with_lines,
      "With `--json`, also find the source line at fault for the first invalid trace.");
  CLI::Option* csv = command
                         .add_flag("--csv", options->csv,
                                   "Print the results as CSV, with a row for each allocator.")
                         ->excludes(json);
  command
      .add_flag("--explain", options->explains,
                "Also show where the memory and the time go, and which change would gain the most "
                "points.")
      ->excludes(csv);
  add_count(command, "--reference-kops",
            "The reference throughput in thousands of calls a second, for a course that scores "
            "against one.",
            options->reference_kops, 1);
  CLI::Option* gradescope = add_gradescope_flag(command, options->exports.gradescope);
  add_value(
      command, "--points", "N",
      "The points that `--gradescope` gives for a performance index of 100. The default is 100.",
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
