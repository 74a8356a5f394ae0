#include "findings/triage/experimenter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "diagnosis/ranking/ranking.hpp"
#include "findings/finding/symbolizer.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr double kSureChance = 0.9;
constexpr double kSureChanceOfAnOmission = 0.97;
constexpr std::size_t kLeastTestsToBeSure = 8;
constexpr double kLeastChanceOfACure = 0.1;
constexpr double kLeastShownChance = 0.002;
// An experiment counts its budget in steps. This only ends one that hangs in untraced code.
constexpr unsigned kMostPolls = 600;
constexpr std::size_t kMostCalls = 5000;
// Of the time that is left. The rest is for telling whether later failures have the same cause.
constexpr double kShareOfAFinding = 0.8;

// Adapters are never at fault. An adapter is a file of heapwright_malloc and its relatives that has
// an allocator beside it, or one of those functions that only passes the call on.
void mark_adapters(SiteTable& table) {
  const auto is_entry = [](const TracedFunction& function) {
    return function.name.starts_with("heapwright_");
  };
  std::set<std::string> with_entries;
  std::set<std::string> files;
  for (const TracedFunction& function : table.functions) {
    if (!function.is_foreign) files.insert(function.file);
    if (!function.is_foreign && is_entry(function)) with_entries.insert(function.file);
  }
  for (TracedFunction& function : table.functions)
    function.is_foreign |=
        with_entries.contains(function.file) &&
        (files.size() > with_entries.size() || (is_entry(function) && function.is_accessor));
}

std::vector<Frame> frames_of(const Stack& sites, const SiteTable& table) {
  std::vector<Frame> frames;
  for (const std::uint64_t site : sites) {
    if (site >= table.sites.size() || table.sites[site].line == 0) continue;
    const TracedFunction& function = table.functions[table.sites[site].function];
    if (!function.is_foreign)
      frames.push_back(
          {function.name, function.file, table.sites[site].line, function.is_accessor});
  }
  return frames;
}

// These clues hold for whole functions, and the experiments choose among their lines.
void add_clues_of_functions(Located& located, const Finding& finding, const SiteTable& table) {
  const auto blame = [&](ClueKind kind, const TracedFunction& function) {
    for (SiteId site = function.first_site; site < function.end_site; ++site) {
      if (located.suspicion[site] != 0) located.explanation.clues.push_back({kind, 0, "", {site}});
    }
  };
  for (std::uint32_t index = 0; index < table.functions.size(); ++index) {
    const TracedFunction& function = table.functions[index];
    // A free that writes nothing leaves no trace, and no small change mends it.
    if (finding.failure.kind == Kind::kUnboundedGrowth && !located.usage[index].writes &&
        function.signature.starts_with("vp") &&
        lower_case(function.name).find("free") != std::string::npos)
      blame(ClueKind::kIdleFree, function);
    const auto names_it = [&](const Evidence& clue) {
      return clue.kind == ClueKind::kUsableSize && clue.frames.back().function == function.name;
    };
    if (std::ranges::none_of(finding.evidence, names_it)) continue;
    for (const std::uint32_t callee : functions_reached_from(index, table))
      blame(ClueKind::kUsableSize, table.functions[callee]);
  }
}

// The table knows the name of the static variable that a site touches.
void name_statics(std::vector<Clue>& clues, const SiteTable& table) {
  for (Clue& clue : clues) {
    if (!clue.is_of_static || clue.stack.empty() || clue.stack.front() >= table.sites.size())
      continue;
    const std::uint32_t name = table.sites[clue.stack.front()].name;
    clue.is_of_static = name == kNone;
    if (name != kNone) clue.text.insert(0, table.names[name]);
  }
}

Experiments experiments_in(const Located& located, const SiteTable& table) {
  Experiments experiments;
  for (SiteId site = 0; site < located.suspicion.size(); ++site) {
    if (located.suspicion[site] != 0)
      experiments.suspicions.emplace_back(frames_of({site}, table).at(0), located.suspicion[site]);
  }
  for (const TriedRepair& tried : located.repairs)
    experiments.repairs.emplace_back(frames_of({tried.repair.site}, table).at(0), tried);
  return experiments;
}

// A statement that is put in can often make up for a fault somewhere else.
bool is_sure_of(const RankedLine& line, std::size_t failing_tests) {
  return line.repair != nullptr && line.repair->mended == 1 && line.repair->broken == 0 &&
         line.repair->fails_later == 0 && !line.repair->decides_nothing &&
         failing_tests >= kLeastTestsToBeSure &&
         line.chance >= (line.repair->repair.inserts() ? kSureChanceOfAnOmission : kSureChance);
}

// A repair that only switches a part of the allocator off would mend other faults too.
bool is_a_cure(const TriedRepair& tried) {
  return tried.mended > 0.9F && tried.broken < 0.1F && !tried.decides_nothing;
}

std::string remedy_of(const TriedRepair& tried, const SiteTable& table, std::size_t failing) {
  const auto mended =
      static_cast<std::size_t>(std::lround(tried.mended * static_cast<float>(failing)));
  const std::string sequences = failing == 1 ? "this sequence"
                                : mended == failing
                                    ? fmt::format("all {} failing sequences", failing)
                                    : fmt::format("{} of {} failing sequences", mended, failing);
  return text_of(tried.repair, table) + " mends " + sequences;
}

}  // namespace

bool Experimenter::is_ready() {
  if (has_been_interrupted() || is_late()) return false;
  if (is_ready_) return *is_ready_;
  is_ready_ = false;
  try {
    const fs::path program = subject_.program(Flavour::kTraced);
    if (program.empty()) return false;
    table_ = unseal<SiteTable>({"", read_file(program.parent_path() / kSiteTableFile)});
  } catch (const InputError&) {
    return false;
  }
  for (std::string& name : table_.names) name = short_name(name);
  for (TracedFunction& function : table_.functions) {
    function.name = short_name(function.name);
    function.file = near_working_folder(function.file);
  }
  mark_adapters(table_);
  return *(is_ready_ = true);
}

// Experiments are no part of the verdict, so one that goes wrong only costs its clues.
template <typename Job>
std::optional<typename Job::Answer> Experimenter::ask(const Job& job) try {
  if (!worker_) worker_.emplace(subject_, Flavour::kTraced);
  unsigned polls = 0;
  auto answer = worker_->try_job(
      job, {}, [&] { return ++polls > kMostPolls || has_been_interrupted() || is_late(); });
  if (!answer) worker_.reset();
  return answer;
} catch (const InputError&) {
  worker_.reset();
  return std::nullopt;
}

// The traced build takes other steps, so a pause or a real thread's timing means nothing there.
bool Experimenter::can_trace(const Sequence& calls) {
  return calls.size() <= kMostCalls && !contains(calls, Op::kPause) &&
         !contains(calls, Op::kThreads) && is_ready();
}

void Experimenter::locate(Finding& finding) {
  if (!can_trace(finding.calls)) return;
  std::optional<Located> located =
      ask(LocateJob{table_, finding.calls, finding.options, seconds_left() * kShareOfAFinding});
  if (!located || !located->explanation.outcome.failure) return;
  const Failure traced = *located->explanation.outcome.failure;
  name_statics(located->explanation.clues, table_);
  add_clues_of_functions(*located, finding, table_);
  const std::vector<Evidence> evidence = evidence_from(
      located->explanation, [&](const Stack& sites) { return frames_of(sites, table_); });
  const Experiments experiments = experiments_in(*located, table_);
  if (experiments.suspicions.empty()) return;
  const std::vector<RankedLine> ranked = rank_lines(traced, evidence, experiments);
  const RankedLine& best = ranked.front();
  // A build without optimisation may fail in another way, which the calls do not show.
  if (traced.call == finding.failure.call && traced.kind == finding.failure.kind)
    finding.evidence = evidence;
  finding.source = best.frame.place();
  finding.was_hurried = located->was_hurried;
  finding.is_sure = !located->was_hurried && is_sure_of(best, located->failing_tests);
  finding.lines.clear();
  Cure cure{{}, located->usage};
  for (const RankedLine& line : ranked) {
    if (finding.lines.size() < kShownLines && line.chance >= kLeastShownChance)
      finding.lines.push_back(line.frame);
    if (line.chance >= kLeastChanceOfACure && line.repair != nullptr && is_a_cure(*line.repair))
      cure.repairs.push_back(line.repair->repair);
  }
  if (!cure.repairs.empty()) finding.cure = std::make_shared<Cure>(std::move(cure));
  if (best.repair != nullptr && best.repair->broken == 0)
    finding.remedy = remedy_of(*best.repair, table_, located->failing_tests);
}

std::set<std::string> Experimenter::functions_at(const std::string& file, std::size_t line) {
  std::set<std::string> names;
  if (!is_ready()) return names;
  for (const TracedFunction& function : table_.functions) {
    if (!function.file.ends_with(file)) continue;
    const auto has_line = [&](auto is_in_order) {
      return std::any_of(
          table_.sites.begin() + function.first_site, table_.sites.begin() + function.end_site,
          [&](const Site& site) { return site.line != 0 && is_in_order(site.line, line); });
    };
    if (has_line(std::less_equal()) && has_line(std::greater_equal())) names.insert(function.name);
  }
  return names;
}

bool Experimenter::is_cured_with(const Finding& known, const Finding& candidate) {
  if (known.cure == nullptr || !can_trace(candidate.calls)) return false;
  const auto mends = [&](const Repair& repair) {
    return ask(MendJob{table_, known.cure->usage, repair, candidate.calls, candidate.options})
        .value_or(false);
  };
  return 2 * std::ranges::count_if(known.cure->repairs, mends) >= std::ssize(known.cure->repairs);
}

}  // namespace heapwright
