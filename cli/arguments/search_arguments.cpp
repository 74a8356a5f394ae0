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
  heapwright check                              the production allocator
  heapwright check lab/mm.c --level core        a lab allocator, on ordinary calls
  heapwright check submissions --time 10s       a class, with a row each
  heapwright check adapter.c tlsf.c -I include  a pool allocator behind an adapter
  heapwright check ./libmyalloc.so --time 2m    a library that exports malloc

Exit status: 0 no fault, 1 the allocator is at fault, 2 no verdict.)";

constexpr const char* kFuzzExamples = R"(Examples:
  heapwright fuzz mm.c --time 8h --jobs 4 --out night   run it again to resume
  heapwright fuzz --shard 3/16 --out shards/3           one part of many

Exit status: 0 no fault, 1 the allocator is at fault, 2 no verdict.)";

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
  add_count(command, "--calls", "Stop after about this many calls; alone, it lifts the time limit",
            plan.max_calls, 1, INT64_MAX);
  add_count(command, "--seed", seed_help, plan.seed);
}

void add_plan_flags(CLI::App& command, SearchPlan& plan, bool is_campaign) {
  add_budget_flags(command, plan, is_campaign ? "How long to run (8h)" : "How long to search (30s)",
                   "The seed of all random choices (a new one each time)");
  add_value(command, "--level", "LEVEL",
            "core, exhaustion or edge: this level and those before it (edge)",
            [&](const std::string& text) {
              plan.level = static_cast<Level>(index_in(kLevelNames, text, "--level"));
            });
  add_count(command, "-j,--jobs", is_campaign ? "Workers (one for each core)" : "Workers (2)",
            plan.jobs, 1, kMostJobs);
  add_value(command, "--engines", "LIST", fmt::format("Some of {}", fmt::join(kEngineNames, ",")),
            [&](const std::string& text) {
              plan.engines.clear();
              for (const std::string& name : CLI::detail::split(text, ','))
                plan.engines.insert(static_cast<Engine>(index_in(kEngineNames, name, "--engines")));
            });
  add_value(command, "--shard", "I/N", "Be the I-th of N runs that share the work, from 1",
            [&](const std::string& text) {
              const std::size_t slash = text.find('/');
              if (slash == std::string::npos)
                throw InputError("--shard: expected I/N, such as 3/16");
              plan.shard =
                  parse_count(text.substr(0, slash), "--shard", 1,
                              parse_count(text.substr(slash + 1), "--shard", 1, UINT16_MAX)) -
                  1;
            });
}

void add_export_flags(CLI::App& command, ExportOptions& options) {
  add_text(command, "--sarif", "FILE", "Also write the result as SARIF 2.1.0", options.sarif);
  CLI::Option* gradescope = add_gradescope_flag(command, options.gradescope);
  add_value(command, "--points", "A,B,C", "Gradescope's points for core, exhaustion, edge (1,1,1)",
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
      .add_option(
          "target", *targets,
          "A built-in name, a source and any more sources, a lab folder, a shared library, or libc")
      ->type_name("");
  add_plan_flags(command, plan, is_campaign);
  add_text(command, "--out", "DIR",
           "The folder for the report and the reproducers (heapwright-out)", options->out);
  add_text(command, "--junit", "FILE", "Also write the result as JUnit XML",
           options->exports.junit);
  add_export_flags(command, options->exports);
  add_count(command, "--max-findings", "Stop after this many findings", options->max_findings, 1);
  command
      .add_option_function<Words>(
          "--accept",
          [options](const Words& files) {
            for (const std::string& file : files) options->baseline.add_file(file);
          },
          "An earlier report.json, or a .toml file with `accept`: its findings do not set the "
          "status")
      ->type_name("FILE")
      ->allow_extra_args(false);
  command.add_flag("--require-thorough", options->must_be_thorough,
                   "Exit with 2 if the search is too short to call it clean");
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
  CLI::App& command = *app.add_subcommand("merge", "Make one campaign of the folders of shards");
  auto options = std::make_shared<MergeOptions>();
  command
      .add_option("folders", options->folders,
                  "Folders that fuzz or check wrote; they are only read")
      ->type_name("")
      ->required();
  add_text(command, "--out", "DIR", "The merged campaign", options->out)->required();
  add_text(command, "--allocator", "TARGET", "The target (as the reports name it)",
           options->target.name);
  add_target_flags(command, options->target);
  command.footer("Examples:\n  heapwright merge shards/* --out night");
  command.callback([options, &status] { status = run_merge(*options); });
}

void add_selftest_command(CLI::App& app, int& status) {
  CLI::App& command =
      *app.add_subcommand("selftest", "Measure how well faults are found, on planted ones");
  auto options = std::make_shared<SelftestOptions>();
  options->plan.seed = 1;
  command.add_option("mutants", options->names, "Names or kinds (all)")->type_name("");
  add_budget_flags(command, options->plan, "The limit of each search (10s, or 3m with threads)",
                   "The first seed (1)");
  add_count(command, "--seeds", "Searches for each median (3)", options->seeds, 1, 1000);
  command.add_flag("--quick", options->is_quick, "One search for each mutant, without mm_check");
  add_count(command, "--mechanical",
            "Instead, try N changed operators, constants and statements, and score their lines;\n"
            "a source's name has that mutated",
            options->mechanical, 1);
  command.add_flag("--json", options->json, "Print JSON");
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
  add_search_command(
      *app.add_subcommand("check", "Search an allocator for faults, and explain each"), false,
      status);
  add_search_command(*app.add_subcommand("fuzz", "Run a long campaign that can be resumed"), true,
                     status);
  add_merge_command(app, status);
  add_selftest_command(app, status);
}

}  // namespace heapwright
