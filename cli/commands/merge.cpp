#include "cli/commands/merge.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "campaign/campaign.hpp"
#include "campaign/check_text.hpp"
#include "findings/scenarios/scenario_findings.hpp"
#include "findings/triage/triage.hpp"
#include "subjects/load_target.hpp"
#include "support/console.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

struct Shard {
  fs::path folder;
  Report report;
};

void add_work(const Report& part, Report& whole) {
  whole.level = std::min(whole.level, part.level);
  whole.complete = whole.complete && part.complete;
  // The shards all run the same sweeps, so the one that came furthest counts.
  if (whole.tally.engines.empty() || part.shortfalls.size() < whole.shortfalls.size()) {
    whole.shortfalls = part.shortfalls;
    whole.advice = part.advice;
  }
  whole.seconds += part.seconds;
  whole.tally.granted += part.tally.granted;
  for (const auto& [engine, work] : part.tally.engines) {
    whole.tally.engines[engine].calls += work.calls;
    whole.tally.engines[engine].sequences += work.sequences;
  }
}

// An input is named after its contents, so one that is there already is the same.
void copy_corpus(const fs::path& from, const fs::path& to) {
  if (!fs::is_directory(from)) return;
  for (const fs::path& input : files_in(from)) {
    if (!fs::exists(to / input.filename())) write_file(to / input.filename(), read_file(input));
  }
}

// Each finding is run again, since only that tells which of them share a cause.
void take_findings(const Shard& shard, const Subject& subject, Triage& triage,
                   ScenarioFindings& scenarios) {
  for (const ReportedFinding& finding : shard.report.all_findings()) {
    const fs::path trace = shard.folder / fs::path(finding.reproducer).filename();
    const std::string fixed =
        printable(fmt::format("fixed: {}, {}", trace.string(), finding.message)) + "\n";
    if (finding.engine == kScenariosEngine) {
      if (!scenarios.reopen(finding, shard.folder)) print(fixed);
      continue;
    }
    const std::size_t unconfirmed = triage.unconfirmed();
    const Finding* added = triage.consider(lead_from(finding, read_trace(trace).calls, subject));
    if (added != nullptr && !added->is_accepted) print("\n" + triage.text_of(*added));
    if (triage.unconfirmed() > unconfirmed) print(fixed);
  }
}

}  // namespace

int run_merge(MergeOptions options) {
  std::vector<Shard> shards;
  for (const fs::path folder : options.folders) {
    std::error_code missing;
    if (fs::equivalent(folder, options.out, missing)) continue;
    const Shard& shard = shards.emplace_back(Shard{folder, read_report(folder / "report.json")});
    if (options.target.name.empty() && shard.report.target != shards.front().report.target) {
      throw InputError(printable(fmt::format(
          "{} is of {}, but {} is of {}; if they are the same, name it with --allocator",
          shards.front().folder.string(), shards.front().report.target, folder.string(),
          shard.report.target)));
    }
  }
  if (shards.empty()) throw InputError("merge needs a folder other than that of --out");
  if (options.target.name.empty()) options.target.name = shards.front().report.target;
  const Subject subject = load_target(options.target);
  const OutputFolder folder(options.out);
  const Campaign campaign(folder.path(), 0);
  Baseline baseline;
  baseline.add_entries(subject.accepted, "the settings");
  for (const Shard& shard : shards) {
    for (const ReportedFinding& finding : shard.report.accepted)
      baseline.add(finding, shard.folder);
  }
  Triage triage(subject, folder, baseline);
  ScenarioFindings scenarios(subject, folder, baseline);
  Report merged;
  if (fs::exists(folder.report_path())) {
    const Report earlier = read_report(folder.report_path());
    for (const ReportedFinding& finding : earlier.accepted) baseline.add(finding, folder.path());
    merged.fixed = earlier.fixed;
    for (const ReportedFinding& finding : earlier.all_findings()) {
      const bool is_open = finding.engine == kScenariosEngine
                               ? scenarios.reopen(finding, folder.path())
                               : triage.reopen(finding);
      if (!is_open) merged.fixed.push_back(finding);
    }
  }
  merged.describe(subject);
  merged.seed = shards.front().report.seed;
  merged.complete = true;
  for (const Shard& shard : shards) {
    add_work(shard.report, merged);
    copy_corpus(shard.folder / "corpus", campaign.corpus());
    copy_corpus(Campaign::schedules_in(shard.folder), Campaign::schedules_in(folder.path()));
    take_findings(shard, subject, triage, scenarios);
  }
  merged.take(triage.findings());
  scenarios.add_findings_to(merged);
  campaign.save(merged.seconds, true);
  write_file(folder.report_path(), to_json(merged));
  print(fmt::format("\n{}corpus: {}\n{}", describe_work(merged),
                    counted(campaign.minimise_corpus(subject), "input"),
                    describe_verdict(merged, folder.path())));
  return merged.exit_status();
}

}  // namespace heapwright
