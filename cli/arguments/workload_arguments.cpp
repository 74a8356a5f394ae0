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
  heapwright record -o cc.rep --max-calls 60000 -- gcc -c big.c   cc1 gets cc.1-cc1.rep

The command's output and exit status are passed through.)";

constexpr const char* kBenchExamples = R"(Examples:
  heapwright bench                                          our allocator and the installed peers
  heapwright bench mm.c textbook --workloads programs --chart chart.svg
  heapwright bench explicit-first explicit-best --workloads churn
  heapwright bench --peer ./libsnmallocshim.so --workloads servers,loads
  heapwright bench -- python3 job.py                        a real program's peak memory

Exit status: 0 measured, 1 an allocator is at fault, 2 no figures.)";

void add_record_command(CLI::App& app, const Words& after_dashes, int& status) {
  CLI::App& command = *app.add_subcommand("record", "Save a real program's calls as a trace");
  auto options = std::make_shared<RecordOptions>();
  command.add_option("command", options->command, "The program and its arguments, after --")
      ->type_name("");
  add_text(command, "-o,--output", "FILE", "The trace; other processes get files beside it",
           options->output)
      ->required();
  add_count(command, "--max-calls", "Record no more than this, in all processes (10000000)",
            options->max_calls, 1, kMostRecordedCalls);
  command.add_flag("--no-children", options->no_children, "Record the command's own process alone");
  command.add_flag("--classic", options->classic,
                   "Write every allocation as malloc, for the lab's driver");
  command.footer(kRecordExamples);
  command.callback([options, &after_dashes, &status] {
    options->command = options->command + after_dashes;
    if (options->command.empty()) throw InputError("record needs a command, after --");
    status = run_record(*options);
  });
}

void add_generate_command(CLI::App& app, int& status) {
  CLI::App& command =
      *app.add_subcommand("generate", "Print a lab pattern or the churn workload as a trace");
  auto name = std::make_shared<std::string>();
  auto seed = std::make_shared<std::uint64_t>();
  Words names(kPatternNames.begin(), kPatternNames.end());
  names.emplace_back("churn");
  command.add_option("workload", *name)->type_name("")->required()->check(CLI::IsMember(names));
  add_count(command, "--seed", "0 gives a pattern the lab's sizes, and any other its own (0)",
            *seed);
  command.footer("Examples:\n  heapwright generate binary --seed 7 > other-sizes.rep");
  command.callback([name, seed, &status] {
    print(format_trace(*name == "churn" ? generate_churn(*seed) : generate_pattern(*name, *seed)));
    status = kExitClean;
  });
}

void add_bench_command(CLI::App& app, const Words& after_dashes, int& status) {
  CLI::App& command = *app.add_subcommand("bench", "Measure allocators side by side");
  auto options = std::make_shared<BenchOptions>();
  command
      .add_option("targets,--allocator", options->targets,
                  "Any targets, or preload, peers, glibc, jemalloc, mimalloc, tcmalloc, textbook")
      ->type_name("");
  add_list(command, "--peer", "LIBRARY", "One more malloc that the ratios are measured against",
           options->peers);
  add_list(command, "--workloads", "LIST", "Some of these, with commas (all but checking)",
           options->workloads)
      ->delimiter(',')
      ->check(CLI::IsMember(Words(kWorkloadNames.begin(), kWorkloadNames.end())));
  add_list(command, "--trace", "FILE", "A trace of your own, or a folder of them", options->traces);
  add_count(command, "--rounds", "Turns that each target gets (5)", options->rounds, 1, 1000);
  add_count(command, "--seed", "Of the generated workloads (1)", options->seed);
  add_count(command, "--live-blocks", "How far scaling goes (10000000)", options->most_live_blocks,
            1000, 10'000'000);
  add_duration(command, "--time-limit", "For a target's churn, and each step of scaling (20s)",
               options->time_limit);
  command.add_flag("--each", options->with_each_trace, "Show each trace too");
  command.add_flag("--json", options->json, "Print JSON");
  add_text(command, "--chart", "FILE.svg", "Draw utilisation against throughput", options->chart);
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
