// The commands that make and time workloads: record, generate and bench.
#include <algorithm>

#include "cli/arguments/arguments.hpp"
#include "cli/arguments/confine_flags.hpp"
#include "cli/commands/bench.hpp"
#include "cli/commands/record.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "traces/generators.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

// Even at its longest, a line for each of these fits in a file that the reader takes.
constexpr std::uint64_t kMostRecordedCalls = 20'000'000;

constexpr const char* kRecordExamples = R"(Examples:
  heapwright record -o sort.rep -- sort --parallel=2 words.txt
  heapwright record -o cc.rep --max-calls 60000 -- gcc -c big.c

The program's output and exit status are passed through.)";

constexpr const char* kBenchExamples = R"(Examples:
  heapwright bench                    # the bundled heaps and installed peers
  heapwright bench mm.c textbook --workloads programs --chart chart.svg
  heapwright bench explicit-first explicit-best --workloads churn
  heapwright bench --peer ./libsnmallocshim.so --workloads servers,loads
  heapwright bench -- python3 job.py  # a real program's peak memory

The exit status is 0 if all was measured, 1 if an allocator is at fault, and 2 if there are no
figures.)";

void add_record_command(CLI::App& app, const Words& after_dashes, int& status) {
  CLI::App& command = *app.add_subcommand(
      "record",
      "Save a real program's allocation calls as a trace.\n"
      "Put `--` before the program, so that its own flags are not read as Heapwright's.");
  auto options = std::make_shared<RecordOptions>();
  command.add_option("command", options->command, "The program to run, and its arguments.")
      ->type_name("PROGRAM");
  add_text(
      command, "-o,--output", "FILE",
      "Where to write the trace. Each child process gets a file beside it, such as `cc.1-cc1.rep`.",
      options->output)
      ->required();
  add_count(command, "--max-calls",
            "Record at most this many calls, in all processes together. The default is 10000000.",
            options->max_calls, 1, kMostRecordedCalls);
  command.add_flag("--no-children", options->no_children, "Do not record child processes.");
  command.add_flag(
      "--classic", options->classic,
      "Write every allocation as a malloc, so that the lab's own driver can read the trace.");
  command.footer(kRecordExamples);
  command.callback([options, &after_dashes, &status] {
    options->command = options->command + after_dashes;
    if (options->command.empty()) throw InputError("record needs a command, after --");
    status = run_record(*options);
  });
}

void add_generate_command(CLI::App& app, int& status) {
  CLI::App& command =
      *app.add_subcommand("generate",
                          "Print a generated workload as a trace.\n"
                          "A workload is one of the malloc lab's patterns, or `churn`, a long run "
                          "of mixed requests that shows fragmentation.");
  auto name = std::make_shared<std::string>();
  auto seed = std::make_shared<std::uint64_t>();
  Words names(kPatternNames.begin(), kPatternNames.end());
  names.emplace_back("churn");
  command.add_option("workload", *name, "What to generate.")
      ->type_name("WORKLOAD")
      ->required()
      ->check(CLI::IsMember(names));
  add_count(command, "--seed",
            "With 0, the default, a pattern has the lab's block sizes. Any other seed gives it "
            "other sizes.",
            *seed);
  command.footer("Examples:\n  heapwright generate binary --seed 7 > other-sizes.rep");
  command.callback([name, seed, &status] {
    print(format_trace(*name == "churn" ? generate_churn(*seed) : generate_pattern(*name, *seed)));
    status = kExitClean;
  });
}

void add_bench_command(CLI::App& app, const Words& after_dashes, int& status) {
  CLI::App& command =
      *app.add_subcommand("bench",
                          "Measure the speed and memory use of allocators side by side.\n"
                          "The targets take turns on the same workloads. A program after `--` is "
                          "run under each library instead.");
  auto options = std::make_shared<BenchOptions>();
  command
      .add_option(
          "targets,--allocator", options->targets,
          "The allocators to measure. Besides any target, you can name `glibc`, `jemalloc`, "
          "`mimalloc`, `tcmalloc`, `peers` for those of the four that are installed, or `textbook` "
          "for all textbook designs. The default is `segregated preload peers`.")
      ->type_name("TARGET");
  add_list(command, "--peer", "LIBRARY",
           "Add this shared library to the peers, which the ratios are measured against.",
           options->peers);
  add_list(command, "--workloads", "LIST",
           "Run only these workloads, separated by commas. The default is all but `checking`.",
           options->workloads)
      ->delimiter(',')
      ->check(CLI::IsMember(Words(kWorkloadNames.begin(), kWorkloadNames.end())));
  add_list(command, "--trace", "FILE", "Measure on this trace of your own, or on a folder of them.",
           options->traces);
  add_count(command, "--rounds", "How many turns each target gets. The default is 5.",
            options->rounds, 1, 1000);
  add_count(command, "--seed", "The seed of the generated workloads. The default is 1.",
            options->seed);
  add_count(command, "--live-blocks",
            "The largest number of live blocks in the `scaling` workload. The default is 10000000.",
            options->most_live_blocks, 1000, 10'000'000);
  add_duration(command, "--time-limit",
               "The time that a target gets for `churn`, and for each step of `scaling`. The "
               "default is `20s`.",
               options->time_limit);
  command.add_flag("--each", options->with_each_trace, "Also show the figures of each trace.");
  command.add_flag("--json", options->json, "Print the results as JSON.");
  add_text(command, "--chart", "FILE",
           "Draw utilisation against throughput, as an SVG image in this file.", options->chart);
  add_target_flags(command, options->flags);
  add_confine_flags(command);
  command.footer(kBenchExamples);
  command.callback([options, &command, &after_dashes, &status] {
    options->command = after_dashes;
    if (!after_dashes.empty() && command.count("--confine") > 0)
      throw InputError(
          "--confine does not go with a command after --, which runs with your rights");
    status = run_confined_if_asked(command, options->flags, options->targets + options->peers,
                                   [&] { return run_bench(*options); });
  });
}

}  // namespace

Words take_users_command(Words& arguments) {
  if (arguments.empty() || (arguments.front() != "record" && arguments.front() != "bench"))
    return {};
  const auto dashes = std::ranges::find(arguments, "--");
  if (dashes == arguments.end()) return {};
  Words command(dashes + 1, arguments.end());
  arguments.erase(dashes, arguments.end());
  return command;
}

void add_workload_commands(CLI::App& app, const Words& users_command, int& status) {
  add_record_command(app, users_command, status);
  add_generate_command(app, status);
  add_bench_command(app, users_command, status);
}

}  // namespace heapwright
