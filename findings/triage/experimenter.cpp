#include "findings/triage/experimenter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "diagnosis/repairs/slice.hpp"
#include "findings/finding/symbolizer.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr double kSureChance = 0.99;
constexpr std::size_t kLeastTestsToBeSure = 8;
constexpr double kLeastChanceOfACure = 0.1;
constexpr double kLeastShownChance = 0.002;
// An experiment counts its budget in steps. This only ends one that hangs in untraced code.
constexpr unsigned kMostPolls = 600;
constexpr double kSecondsForADiff = 3;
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

// This clue holds for whole functions, and the experiments choose among their lines.
void add_clues_of_usable_size(Located& located, const Finding& finding, const SiteTable& table) {
  for (std::uint32_t index = 0; index < table.functions.size(); ++index) {
    const auto names_it = [&](const Evidence& clue) {
      return clue.kind == ClueKind::kUsableSize &&
             clue.frames.back().function == table.functions[index].name;
    };
    if (std::ranges::none_of(finding.evidence, names_it)) continue;
    for (const std::uint32_t callee : functions_reached_from(index, table)) {
      const TracedFunction& function = table.functions[callee];
      for (SiteId site = function.first_site; site < function.end_site; ++site) {
        if (located.suspicion[site] != 0)
          located.explanation.clues.push_back({ClueKind::kUsableSize, 0, "", {site}});
      }
    }
  }
}

std::set<SiteId> slice_behind(const Stack& sites, const SiteTable& table) {
  std::set<SiteId> all;
  for (const std::uint64_t site : sites) {
    if (site < table.sites.size()) all.merge(assignments_behind(static_cast<SiteId>(site), table));
  }
  return all;
}

// The tracer's check of indices is not quite UBSan's, so it must not cut another failure short.
RunOptions traced_options(const Finding& finding) {
  RunOptions options = finding.options;
  options.stops_at_undefined = finding.failure.kind == Kind::kUndefined;
  return options;
}

bool is_sure_of(const RankedLine& line, std::size_t failing_tests) {
  return line.repair != nullptr && line.repair->is_complete() && line.repair->fails_later == 0 &&
         !line.repair->shape.is_unnatural && failing_tests >= kLeastTestsToBeSure &&
         line.chance >= kSureChance;
}

// A missing statement often works as well some lines away, a constant may be defined on another
// line, and a wrong result is as likely to be the fault of the function that gave it.
bool pins_its_line(const Repair& repair, const SiteTable& table) {
  const Edit edit = repair.edit;
  const bool changes_a_constant =
      edit == Edit::kLeftOperand || edit == Edit::kRightOperand || edit == Edit::kConstant;
  return !repair.inserts() && !changes_a_constant &&
         table.sites[repair.site].kind != SiteKind::kResult;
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
  sources_.emplace(subject_, subject_.program(Flavour::kTraced).parent_path(), table_);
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

Experiments Experimenter::experiments_in(const Located& located, std::vector<Evidence>& evidence) {
  Stack in_clues;
  for (const Clue& clue : located.explanation.clues) {
    if (clue.kind != ClueKind::kDecision)
      in_clues.insert(in_clues.end(), clue.stack.begin(), clue.stack.end());
  }
  const std::set<SiteId> behind_damage = slice_behind(in_clues, table_);
  const std::set<SiteId> behind_suspects = slice_behind(located.explanation.suspects, table_);
  Experiments experiments;
  for (SiteId site = 0; site < located.suspicion.size(); ++site) {
    if (located.suspicion[site] != 0) {
      experiments.sites.push_back({frames_of({site}, table_).at(0), located.suspicion[site],
                                   located.in_telling_calls[site], behind_suspects.contains(site),
                                   behind_damage.contains(site)});
    }
  }
  for (const TriedRepair& tried : located.repairs) {
    // A call may be moved to any of several places, but there is only one that it is moved from.
    const SiteId site = tried.repair.edit == Edit::kHoist ? tried.repair.other : tried.repair.site;
    experiments.repairs.push_back(
        {frames_of({site}, table_).at(0), tried,
         tried.repair.is_in_macro ? sources_->macro_at(site) : std::nullopt});
  }
  // Where a store is missing, the word that is misread is the right one.
  if (located.explanation.damage) return experiments;
  // The macro takes on all that speaks against the line where it first goes astray.
  if (const auto macro = sources_->stray_macro(located.misreads, located.suspicion)) {
    const SiteId site = located.misreads.front();
    experiments.sites.push_back({*macro, located.suspicion[site], located.in_telling_calls[site]});
    for (const ClueKind kind : {ClueKind::kStrayMacro, ClueKind::kSuspect})
      evidence.push_back({kind, {*macro}});
  }
  return experiments;
}

void Experimenter::locate(Finding& finding) {
  if (!can_trace(finding.calls)) return;
  std::optional<Located> located = ask(
      LocateJob{table_, finding.calls, traced_options(finding), seconds_left() * kShareOfAFinding});
  if (!located || !located->explanation.outcome.failure) return;
  const Failure traced = *located->explanation.outcome.failure;
  add_clues_of_usable_size(*located, finding, table_);
  std::vector<Evidence> evidence = evidence_from(
      located->explanation, [&](const Stack& sites) { return frames_of(sites, table_); });
  const Symbolizer symbolizer(subject_.program(Flavour::kTraced));
  for (Evidence& clue : evidence) clue.text = symbolizer.with_variable_names(clue.text);
  const Experiments experiments = experiments_in(*located, evidence);
  if (experiments.sites.empty()) return;
  if (examiner_) examiner_(hypotheses_for(traced, evidence, experiments), table_);
  const std::vector<RankedLine> ranked = rank_lines(traced, evidence, experiments);
  const RankedLine& best = ranked.front();
  // A build without optimisation may fail in another way, which the calls do not show.
  if (traced.call == finding.failure.call && traced.kind == finding.failure.kind) {
    finding.evidence = evidence;
    if (!finding.damage && located->explanation.damage) {
      Breach& breach = *finding.damage.emplace(*located->explanation.damage).after.breach;
      breach.text = symbolizer.with_variable_names(breach.text);
    }
  }
  finding.source = best.frame.place();
  finding.was_hurried = located->was_hurried;
  const bool is_mended = !located->was_hurried && is_sure_of(best, located->failing_tests);
  finding.is_sure = is_mended && pins_its_line(best.repair->repair, table_);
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
  if (!is_mended || examiner_ || seconds_left() < kSecondsForADiff) return;
  located->tests.push_back(finding.calls);
  const std::vector<SourceEdit> edits = sources_->edits_for(best.repair->repair);
  if (!edits.empty() && passes_with(edits, subject_, located->tests, finding.options))
    finding.diff = edits;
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
    return ask(MendJob{table_, known.cure->usage, repair, candidate.calls,
                       traced_options(candidate)})
        .value_or(false);
  };
  return 2 * std::ranges::count_if(known.cure->repairs, mends) >= std::ssize(known.cure->repairs);
}

}  // namespace heapwright
