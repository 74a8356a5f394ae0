#include "findings/triage/experimenter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "findings/triage/ranking.hpp"
#include "findings/triage/repair_text.hpp"
#include "support/input_error.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr double kSureChance = 0.9;
constexpr double kSureChanceOfAnOmission = 0.97;
constexpr std::size_t kLeastTestsToBeSure = 8;
constexpr double kLeastChanceOfACure = 0.1;
constexpr double kLeastShownChance = 0.002;
constexpr std::size_t kShownLines = 3;
// Its budgets are of steps. This only ends one that a target has found a way round.
constexpr unsigned kMostPolls = 600;
constexpr std::size_t kMostCalls = 5000;

// A file of heapwright_malloc and its relatives that has an allocator beside it, or those of them
// that only pass the call on.
std::vector<bool> adapters_in(const SiteTable& table) {
  const auto is_entry = [](const TracedFunction& function) {
    return function.name.starts_with("heapwright_");
  };
  std::set<std::string> with_entries;
  std::set<std::string> files;
  for (const TracedFunction& function : table.functions) {
    if (!function.is_foreign) files.insert(function.file);
    if (!function.is_foreign && is_entry(function)) with_entries.insert(function.file);
  }
  std::vector<bool> adapters;
  adapters.reserve(table.functions.size());
  for (const TracedFunction& function : table.functions)
    adapters.push_back(
        with_entries.contains(function.file) &&
        (files.size() > with_entries.size() || (is_entry(function) && function.is_accessor)));
  return adapters;
}

// A statement that is put in can often make up for a fault somewhere else.
bool is_sure_of(const RankedLine& line, std::size_t failing_tests) {
  return line.repair != nullptr && line.repair->mended == 1 && line.repair->broken == 0 &&
         line.repair->fails_later == 0 && !line.repair->decides_nothing &&
         failing_tests >= kLeastTestsToBeSure &&
         line.chance >= (line.repair->repair.inserts() ? kSureChanceOfAnOmission : kSureChance);
}

// One that only switches a part of the allocator off would mend other faults too.
bool is_a_cure(const TriedRepair& tried) {
  return tried.mended > 0.9F && tried.broken < 0.1F && !tried.decides_nothing;
}

std::string remedy_of(const TriedRepair& tried, const SiteTable& table, std::size_t failing) {
  const auto mended =
      static_cast<std::size_t>(std::lround(tried.mended * static_cast<float>(failing)));
  const std::string sequences =
      failing == 1        ? "this sequence passes"
      : mended == failing ? fmt::format("all {} failing sequences that were tried pass", failing)
                          : fmt::format("{} of {} failing sequences pass", mended, failing);
  return text_of(tried.repair, table) + ", " + sequences;
}

}  // namespace

bool Experimenter::is_ready() {
  if (has_been_interrupted()) return false;
  if (is_ready_) return *is_ready_;
  is_ready_ = false;
  try {
    const fs::path program = subject_.program(Flavour::kTraced);
    if (program.empty()) return false;
    table_ = unseal<SiteTable>({"", read_file(program.parent_path() / kSiteTableFile)});
  } catch (const InputError&) {
    return false;
  }
  is_adapter_ = adapters_in(table_);
  return *(is_ready_ = true);
}

// Experiments are no part of the verdict, so one that goes wrong only costs its clues.
template <typename Job>
std::optional<typename Job::Answer> Experimenter::ask(const Job& job) try {
  if (!worker_) worker_.emplace(subject_, Flavour::kTraced);
  unsigned polls = 0;
  auto answer =
      worker_->try_job(job, {}, [&] { return ++polls > kMostPolls || has_been_interrupted(); });
  if (!answer) worker_.reset();
  return answer;
} catch (const InputError&) {
  worker_.reset();
  return std::nullopt;
}

std::vector<Evidence> Experimenter::evidence_from(const Explanation& explanation) const {
  std::vector<Evidence> all;
  for (const Clue& clue : explanation.clues) {
    Evidence evidence{clue.kind, clue.call, clue.text, {}};
    bool has_blamed = false;
    for (const std::uint64_t address : clue.stack) {
      const auto site = static_cast<SiteId>(address);
      if (site >= table_.sites.size() || table_.function_of(site).is_foreign ||
          is_adapter_[table_.sites[site].function])
        continue;
      if (!has_blamed && !table_.function_of(site).is_accessor)
        evidence.blamed = evidence.frames.size();
      has_blamed = has_blamed || !table_.function_of(site).is_accessor;
      evidence.frames.push_back(frame_of(table_, site));
    }
    if (clue.is_of_static) {
      const std::uint32_t name = clue.stack.empty() || clue.stack.front() >= table_.sites.size()
                                     ? kNone
                                     : table_.sites[clue.stack.front()].name;
      evidence.text.insert(0, name == kNone ? "a static variable" : short_name(table_.names[name]));
    }
    all.push_back(std::move(evidence));
  }
  return all;
}

void Experimenter::locate(Finding& finding) {
  if (finding.calls.size() > kMostCalls || !is_ready()) return;
  const std::optional<Located> located = ask(LocateJob{table_, finding.calls, finding.options});
  if (!located || !located->explanation.outcome.failure) return;
  const std::vector<RankedLine> ranked = rank_lines(table_, *located, is_adapter_);
  if (ranked.empty()) return;
  const RankedLine& best = ranked.front();
  // A build without optimisation may come to grief in another way, which the calls do not show.
  const Failure& traced = *located->explanation.outcome.failure;
  if (traced.call == finding.failure.call && traced.kind == finding.failure.kind)
    finding.evidence = evidence_from(located->explanation);
  finding.source = best.frame.place();
  finding.is_sure = is_sure_of(best, located->failing_tests);
  finding.lines.clear();
  for (const RankedLine& line : ranked) {
    if (finding.lines.size() < kShownLines && line.chance >= kLeastShownChance)
      finding.lines.push_back(line.frame);
  }
  Cure cure{{}, located->usage};
  for (const RankedLine& line : ranked) {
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
    if (has_line(std::less_equal()) && has_line(std::greater_equal()))
      names.insert(short_name(function.name));
  }
  return names;
}

bool Experimenter::is_mended_by(const Cure& cure, const Finding& finding) {
  const auto mends = [&](const Repair& repair) {
    return ask(MendJob{table_, cure.usage, repair, finding.calls, finding.options}).value_or(false);
  };
  return is_ready() && 2 * static_cast<std::size_t>(
                               std::count_if(cure.repairs.begin(), cure.repairs.end(), mends)) >=
                           cure.repairs.size();
}

}  // namespace heapwright
