#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "cli/arguments/arguments.hpp"
#include "cli/arguments/class_flags.hpp"
#include "cli/commands/check.hpp"
#include "cli/commands/merge.hpp"
#include "cli/commands/selftest.hpp"
#include "subjects/load_target.hpp"
#include "support/input_error.hpp"
#include "support/machine.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr double kCheckSeconds = 30;
constexpr double kCampaignSeconds = 8 * 3600;
constexpr double kSelftestSeconds = 10;
// A sequence with threads is a hundred times as slow as one on a lab, and a race takes thousands.
constexpr double kSelftestFactorForThreads = 18;

constexpr const char* kCheckExamples = R"(Examples:
  heapwright check                              # the bundled allocator
  heapwright check lab/mm.c --level core        # a lab, on ordinary calls
  heapwright check submissions --time 10s       # a class, with a row each
  heapwright check adapter.c tlsf.c -I include  # a pool behind an adapter
  heapwright check ./libmyalloc.so --time 2m    # a library that exports malloc

The exit status is 0 for no fault, 1 if the allocator is at fault, and 2 if there is no verdict.)";

constexpr const char* kCheckPurpose =
    "Search an allocator for faults, and explain each one.\n"
    "It builds the target, runs generated sequences of calls on it, and checks every result. Each "
    "failure is shrunk to a few calls, traced to a source line, and saved with a reproducer.";

constexpr const char* kFuzzPurpose =
    "Run a long search that can be stopped and resumed.\n"
    "A campaign searches as `check` does, and keeps its corpus in the output folder. Running the "
    "same command again continues it with the time that was left.";

constexpr const char* kFuzzExamples = R"(Examples:
  heapwright fuzz mm.c --time 8h --jobs 4 --out night  # again to resume
  heapwright fuzz --shard 3/16 --out shards/3          # one part of sixteen

The exit status is 0 for no fault, 1 if the allocator is at fault, and 2 if there is no verdict.)";

template <typename Names>
std::size_t index_in(const Names& names, const std::string& text, const char* flag) {
  const auto found = std::ranges::find(names, text);
  if (found == names.end())
    throw InputError(
        fmt::format("{}: '{}' is none of {}", flag, printable(text), fmt::join(names, ", ")));
  return static_cast<std::size_t>(found - names.begin());
}

void add_budget_flags(CLI::App& command, SearchPlan& plan, const char* time_help,
                      const char* seed_help) {
  for (std::size_t engine = 0; engine < kEngineNames.size(); ++engine)
    plan.engines.insert(static_cast<Engine>(engine));
  add_duration(command, "--time", time_help, plan.seconds);
  add_count(command, "--calls",
            "Stop after about this many calls to the allocator. Without `--time` there is then no "
            "time limit, except in a campaign.",
            plan.max_calls, 1, INT64_MAX);
  add_count(command, "--seed", seed_help, plan.seed);
}

void add_plan_flags(CLI::App& command, SearchPlan& plan, bool is_campaign) {
  add_budget_flags(
      command, plan,
      is_campaign ? "How long the whole campaign runs. The default is `8h`."
                  : "How long to search. The default is `30s`. Explaining the findings can take as "
                    "long again.",
      "The seed of all random choices. By default each run picks a new one and prints it.");
  CLI::Option* level =
      add_value(command, "--level", "LEVEL",
                "Which calls to try. `core` is ordinary calls, `exhaustion` adds a full heap, and "
                "`edge`, the default, adds NULL, size 0 and huge sizes.",
                [&](const std::string& text) {
                  plan.level = static_cast<Level>(index_in(kLevelNames, text, "--level"));
                });
  list_choices(level, kLevelNames);
  add_count(command, "-j,--jobs",
            is_campaign
                ? "How many worker processes search at once. The default is one for each core."
                : "How many worker processes search at once. The default is 2. In a class, it is "
                  "how many submissions are checked at once, by default one for each core.",
            plan.jobs, 1, kMostJobs);
  CLI::Option* engines = add_value(
      command, "--engines", "LIST",
      "Use only these sources of call sequences, separated by commas. By default all are used.",
      [&](const std::string& text) {
        plan.engines.clear();
        for (const std::string& name : CLI::detail::split(text, ','))
          plan.engines.insert(static_cast<Engine>(index_in(kEngineNames, name, "--engines")));
      });
  list_choices(engines, kEngineNames);
  add_value(
      command, "--shard", "I/N",
      "Run part I of a search that N runs share, counting from 1. `merge` joins their results.",
      [&](const std::string& text) {
        const std::size_t slash = text.find('/');
        if (slash == std::string::npos) throw InputError("--shard: expected I/N, such as 3/16");
        plan.shard = parse_count(text.substr(0, slash), "--shard", 1,
                                 parse_count(text.substr(slash + 1), "--shard", 1, UINT16_MAX)) -
                     1;
      });
}

void add_export_flags(CLI::App& command, ExportOptions& options) {
  add_text(command, "--sarif", "FILE",
           "Also write the result as SARIF 2.1.0, for code scanning tools.", options.sarif);
  CLI::Option* gradescope = add_gradescope_flag(command, options.gradescope);
  add_value(command, "--points", "A,B,C",
            "The points that `--gradescope` gives for passing the levels `core`, `exhaustion` and "
            "`edge`. The default is `1,1,1`.",
            [&options](const std::string& text) {
              const Words points = CLI::detail::split(text, ',');
              if (points.size() > options.level_points.size())
                throw InputError("--points: there are three levels, as in 6,3,1");
              options.level_points = {};
              for (std::size_t level = 0; level < points.size(); ++level)
                options.level_points[level] = parse_points(points[level], "--points");
            })
      ->needs(gradescope);
}

void add_search_command(CLI::App& command, bool is_campaign, int& status) {
  auto options = std::make_shared<CheckOptions>();
  auto targets = std::make_shared<Words>();
  options->is_campaign = is_campaign;
  SearchPlan& plan = options->plan;
  plan.seed = std::random_device()() % 1'000'000;
  plan.jobs = is_campaign ? usable_cores() : 2;

  command
      .add_option("target", *targets,
                  "The allocator: a built-in name, a source file or its folder, a Rust crate, a "
                  "shared library, or `libc`. Further arguments are more sources of the same "
                  "allocator. The default is `segregated`, the bundled allocator.")
      ->type_name("TARGET");
  add_plan_flags(command, plan, is_campaign);
  add_text(command, "--out", "DIR",
           "The folder for `report.json` and the reproducers. The default is `heapwright-out`, or "
           "a folder in `~/.cache/heapwright` if you run inside the allocator's own folder.",
           options->out);
  add_text(command, "--junit", "FILE", "Also write the result as JUnit XML.",
           options->exports.junit);
  add_export_flags(command, options->exports);
  add_count(command, "--max-findings", "Stop after this many findings.", options->max_findings, 1);
  command
      .add_option_function<Words>(
          "--accept",
          [options](const Words& files) {
            for (const std::string& file : files) options->baseline.add_file(file);
          },
          "Accept the findings of an earlier `report.json`, or those in the `accept` list of a "
          "TOML file. They are still listed, but do not set the exit status.")
      ->type_name("FILE")
      ->allow_extra_args(false);
  command.add_flag("--require-thorough", options->must_be_thorough,
                   "Exit with 2 instead of 0 if the search ended before each of its parts had done "
                   "its minimum of work.");
  add_target_flags(command, options->target);
  if (!is_campaign) add_class_flags_to_check(command);
  command.footer(is_campaign ? kFuzzExamples : kCheckExamples);
  command.callback([options, targets, &command, &plan, &status] {
    TargetOptions& target = options->target;
    target.name = targets->empty() ? kDefaultTarget : targets->front();
    if (!targets->empty())
      target.sources.insert(target.sources.begin(), targets->begin() + 1, targets->end());
    if (plan.seconds == 0 && (plan.max_calls == UINT64_MAX || options->is_campaign))
      plan.seconds = options->is_campaign ? kCampaignSeconds : kCheckSeconds;
    // These engines do the same wherever they run.
    if (plan.shard > 0)
      std::erase_if(plan.engines, [](Engine engine) {
        return engine == Engine::kTraces || engine == Engine::kExhaustive;
      });
    status = options->is_campaign ? run_check(*options) : run_check_as_asked(command, *options);
  });
}

void add_merge_command(CLI::App& app, int& status) {
  CLI::App& command =
      *app.add_subcommand("merge",
                          "Join the output folders of several runs into one campaign.\n"
                          "It runs their findings again, keeps one for each cause, and joins their "
                          "corpora. `fuzz` can resume the result.");
  auto options = std::make_shared<MergeOptions>();
  command
      .add_option("folders", options->folders,
                  "The folders that `fuzz` or `check` wrote. They are not changed.")
      ->type_name("DIR")
      ->required();
  add_text(command, "--out", "DIR", "The folder for the merged campaign.", options->out)
      ->required();
  add_text(command, "--allocator", "TARGET",
           "The allocator to run the findings on. The default is the one that the reports name.",
           options->target.name);
  add_target_flags(command, options->target);
  command.footer("Examples:\n  heapwright merge shards/* --out night");
  command.callback([options, &status] { status = run_merge(*options); });
}

void add_selftest_command(CLI::App& app, int& status) {
  CLI::App& command = *app.add_subcommand(
      "selftest",
      "Measure how well Heapwright finds planted faults.\n"
      "Each mutant is a copy of a bundled allocator with one fault in it. The exit status is 1 if "
      "a mutant is missed or an unchanged allocator gets a finding.");
  auto options = std::make_shared<SelftestOptions>();
  options->plan.seed = 1;
  command
      .add_option("mutants", options->names,
                  "The names or kinds of the mutants to run. By default all are run.")
      ->type_name("MUTANT");
  add_budget_flags(
      command, options->plan,
      "The time limit of each search. The default is `10s`, or `3m` for an allocator with threads.",
      "The seed of the first search. The default is 1.");
  add_count(command, "--seeds",
            "Search each mutant with this many seeds, and report the median. The default is 3.",
            options->seeds, 1, 1000);
  command.add_flag("--quick", options->is_quick, "Search each mutant once, without `mm_check`.");
  add_count(command, "--mechanical",
            "Instead of the planted faults, make N mutants by changing one operator, constant or "
            "statement each, and report how often the right line is named. If MUTANT is a source "
            "file, that file is mutated.",
            options->mechanical, 1);
  command.add_flag("--json", options->json, "Print the results as JSON.");
  command.footer(
      "Examples:\n  heapwright selftest --quick\n  heapwright selftest realloc odd-pool-base");
  command.callback([options, &status] {
    if (options->plan.seconds == 0 && options->plan.max_calls == UINT64_MAX) {
      options->plan.seconds = kSelftestSeconds;
      options->time_factor_for_threads = kSelftestFactorForThreads;
    }
    status = run_selftest(*options);
  });
}

}  // namespace

void add_search_commands(CLI::App& app, int& status) {
  add_search_command(*app.add_subcommand("check", kCheckPurpose), false, status);
  add_search_command(*app.add_subcommand("fuzz", kFuzzPurpose), true, status);
  add_merge_command(app, status);
  add_selftest_command(app, status);
}

}  // namespace heapwright
