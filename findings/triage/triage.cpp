#include "findings/triage/triage.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "findings/finding/finding_text.hpp"
#include "fuzz/shrinking/blockers.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsToFinishShrinking = 20;
// Of the time that is left. The search for the cause needs the rest.
constexpr double kShareOfShrinking = 0.4;
constexpr std::size_t kFactorOfAMuchShorterForm = 10;

// Replay holds it against an allocator if a plain trace runs out of memory. A sequence that is
// meant to do so has to say so, or it would not pass once the fault is mended.
Sequence with_limit_stated(Sequence calls, Level level, const Contract& contract) {
  const auto is_large = [&](const Call& call) {
    return requests_memory(call) && edge_of(call, contract.size_max()) == Edge::kNone &&
           requested_bytes(call) > contract.heap_limit / 64;
  };
  const bool is_stated = contains(calls, Op::kLimit) || contains(calls, Op::kRefuse);
  if (level > Level::kCore && !is_stated && std::ranges::any_of(calls, is_large)) {
    calls.insert(calls.begin(), {Op::kLimit, 0, contract.heap_limit});
  }
  // The shrinker may have made the pool shorter than any can be.
  for (Call& call : calls) {
    if (call.op == Op::kLimit && contract.has_pool())
      call.size = std::max(call.size, contract.limit_for(call.size));
  }
  return calls;
}

// The heap serves the allocator well, so it is the checker that goes round in circles.
void blame_the_checker(Finding& finding) {
  std::erase_if(finding.evidence, [](const Evidence& clue) {
    return clue.kind != ClueKind::kStopped || clue.frames.empty();
  });
  if (finding.evidence.empty()) return;
  const Evidence& stop = finding.evidence.front();
  finding.lines = {stop.frames[stop.blamed]};
  finding.source = finding.lines.front().place();
  finding.is_sure = false;
}

}  // namespace

Lead lead_from(const ReportedFinding& earlier, Sequence calls, const Subject& subject) {
  return {{std::move(calls), {subject.checking()}, value_named<Level>(kLevelNames, earlier.level)},
          value_named<Engine>(kEngineNames, earlier.engine),
          earlier.seconds};
}

std::size_t Triage::open_count() const {
  return static_cast<std::size_t>(std::ranges::count(findings_, false, &Finding::is_accepted));
}

std::optional<Level> Triage::worst_level() const {
  const auto open = std::ranges::find(findings_, false, &Finding::is_accepted);
  return open == findings_.end() ? std::nullopt : std::optional(open->failure.level);
}

Words Triage::notes() const {
  if (set_aside_.empty()) return notes_;
  return notes_ + Words{fmt::format("time ran out before {} could be told from the faults above, "
                                    "so they are not counted: {}",
                                    counted(set_aside_.size(), "more failure"),
                                    fmt::join(set_aside_, ", "))};
}

// A trace does not say what was overlooked to find it, so one that meets a blocker gets past that.
std::optional<Finding> Triage::diagnose(const Sequence& calls, const RunOptions& options) {
  std::optional<Finding> finding = diagnoser_.diagnose(calls, options);
  if (!finding) return finding;
  const std::optional<RunOptions> past = overlooking(finding->failure, options);
  if (!past || *past == options) return finding;
  const auto is_met = [&](const Finding& known) {
    return known.is_blocker && overlooks(*past, known.failure) &&
           !overlooks(options, known.failure);
  };
  if (std::ranges::any_of(findings_, is_met)) {
    std::optional<Finding> behind = diagnose(calls, *past);
    return behind ? behind : finding;
  }
  finding->is_blocker = may_be_a_blocker({calls, finding->failure}) &&
                        !diagnoser_.diagnose(with_follow_up(calls), *past);
  return finding;
}

void Triage::find_cause(Finding& finding) {
  if (finding.is_blocker && finding.failure.in_checker) return blame_the_checker(finding);
  finding.was_hurried = experimenter_.is_late();
  diagnoser_.find_cause(finding);
  finding.was_hurried = finding.was_hurried || (experimenter_.is_late() && !finding.is_sure);
}

bool Triage::is_known(const Finding& candidate) const {
  const auto is_same = [&](const Finding& known) {
    return known.calls == candidate.calls ||
           has_same_cause(known, candidate, subject_.contract.size_max());
  };
  return std::ranges::any_of(findings_, is_same) || std::ranges::any_of(parts_, is_same);
}

// A change that mends a fault also mends each of its symptoms, at any level above.
bool Triage::is_cured_already(const Finding& candidate) {
  return std::ranges::any_of(findings_, [&](const Finding& known) {
    return known.failure.level <= candidate.failure.level &&
           experimenter_.is_cured_with(known, candidate);
  });
}

// Without experiments, another symptom of a known fault would be counted as a fault of its own.
// Edge cases are told apart by their calls.
bool Triage::sets_aside(Finding& candidate) {
  const Level level = candidate.failure.level;
  if (!experimenter_.is_late() || level == Level::kEdge ||
      worst_level().value_or(Level::kEdge) > level)
    return false;
  folder_.save(candidate, subject_);
  set_aside_.push_back(candidate.reproducer);
  parts_.push_back(candidate);
  return true;
}

// What could not be shrunk may be found again in a few calls, which also give a better line.
void Triage::drop_longer_forms_of(Finding& finding) {
  std::erase_if(findings_, [&](const Finding& known) {
    const bool is_longer =
        !known.is_sure && !known.is_accepted && known.failure.level == finding.failure.level &&
        known.calls.size() > kFactorOfAMuchShorterForm * (finding.calls.size() + 1) &&
        has_same_cause(known, finding, subject_.contract.size_max());
    if (is_longer) finding.replaced.push_back(known.reproducer);
    return is_longer;
  });
}

// A fault has the lowest level at which it shows, whichever was seen first.
void Triage::drop_those_explained_by(Finding& finding) {
  std::erase_if(findings_, [&](const Finding& known) {
    const bool is_explained =
        known.failure.level > finding.failure.level &&
        (has_same_line(known, finding) || experimenter_.is_cured_with(finding, known) ||
         experimenter_.is_cured_with(known, finding));
    if (is_explained) finding.replaced.push_back(known.reproducer);
    return is_explained;
  });
}

// The other finding may need a second change at the same place, so its calls are kept.
void Triage::note_as_part_of(const Finding& known, Finding& other) {
  if (other.failure.kind == known.failure.kind) return;
  folder_.save(other, subject_);
  notes_.push_back(fmt::format("{} also leads to {}, and is counted with {}: {}", other.reproducer,
                               other.source, known.reproducer, other.failure.message));
  parts_.push_back(other);
}

Sequence Triage::shrunk_in_full(const Lead& lead) const {
  if (lead.is_shrunk_in_full || has_been_interrupted() || experimenter_.is_late())
    return lead.calls;
  const ShrinkJob job{lead.calls, lead.options, kSecondsToFinishShrinking,
                      kShareOfShrinking * experimenter_.seconds_left()};
  const std::optional<Shrunk> shrunk = Worker(subject_).try_job(job, {}, has_been_interrupted);
  return shrunk && shrunk->outcome.failure ? shrunk->calls : lead.calls;
}

const Finding* Triage::consider(const Lead& lead,
                                const std::function<void(const Finding&)>& on_first) {
  const auto diagnosis_of = [&](const Sequence& calls) {
    return diagnose(with_limit_stated(calls, lead.level, subject_.contract), lead.options);
  };
  std::optional<Finding> finding = diagnosis_of(lead.calls);
  if (!finding) ++unconfirmed_;
  if (!finding || is_known(*finding) || is_cured_already(*finding)) {
    if (finding) drop_longer_forms_of(*finding);
    if (!finding || finding->replaced.empty()) return nullptr;
  } else if (const Sequence calls = shrunk_in_full(lead); calls != lead.calls) {
    if (std::optional<Finding> shorter = diagnosis_of(calls)) finding = std::move(shorter);
    if (is_known(*finding)) return nullptr;
  }
  if (findings_.empty() && finding->replaced.empty() && baseline_.is_empty() && on_first)
    on_first(*finding);
  find_cause(*finding);
  if (finding->replaced.empty() && !stands_alone(*finding)) return nullptr;
  drop_those_explained_by(*finding);
  finding->engine = name_of(lead.engine);
  finding->found_after = lead.seconds;
  return &add(std::move(*finding));
}

// With its cause worked out, a candidate may yet turn out to belong to a known finding.
bool Triage::stands_alone(Finding& candidate) {
  for (const Finding& known : findings_) {
    if (known.failure.level > candidate.failure.level) continue;
    if (experimenter_.is_cured_with(candidate, known)) return false;
    if (!has_same_line(known, candidate)) continue;
    note_as_part_of(known, candidate);
    return false;
  }
  return !is_known(candidate) && !sets_aside(candidate);
}

bool Triage::reopen(const ReportedFinding& earlier) {
  const Trace trace = read_trace(folder_.path() / fs::path(earlier.reproducer).filename());
  std::optional<Finding> finding = diagnose(trace.calls, {subject_.checking()});
  if (!finding) return false;
  find_cause(*finding);
  finding->engine = earlier.engine;
  finding->found_after = earlier.seconds;
  finding->reproducer = fs::path(earlier.reproducer).filename();
  add(std::move(*finding));
  return true;
}

const Finding& Triage::add(Finding finding) {
  folder_.save(finding, subject_);
  finding.is_accepted = baseline_.accepts(reported(finding), finding.calls);
  const auto level_of = [](const Finding& each) { return each.failure.level; };
  const auto place = std::ranges::upper_bound(findings_, level_of(finding), {}, level_of);
  return *findings_.insert(place, std::move(finding));
}

std::string Triage::text_of(const Finding& finding) const {
  return describe_symptom(finding) + rest_of(finding);
}

std::string Triage::rest_of(const Finding& finding) const {
  std::string text = describe_cause(finding);
  for (const std::string& name : finding.replaced)
    text += fmt::format("  {} has the same cause, and is no longer counted\n", printable(name));
  if (finding.is_blocker) {
    text += finding.failure.in_checker
                ? "  the allocator goes on working with this heap, so the search goes on without "
                  "the checker\n"
                : "  it would stop every sequence, so the search overlooks it from here on\n";
  }
  TargetOptions target = subject_.options;
  for (const Finding& known : findings_) {
    if (!lies_behind(known, finding)) continue;
    target.no_checker = target.no_checker || known.failure.in_checker;
    if (!known.failure.in_checker)
      text += fmt::format("  a replay may stop at {} until that is mended\n", known.reproducer);
  }
  if (finding.was_hurried)
    text += "  time ran out in the search for the cause; a longer --time may name a better line\n";
  const fs::path trace = folder_.path() / finding.reproducer;
  const Words again =
      Words{"heapwright", "replay"} + target.as_arguments() + Words{as_operand(trace)};
  return fmt::format(
      "{}  again: {}\n  {:<6} {}\n  drawn: {}\n", text, printable(command_line(again)),
      fmt::format("in {}:", subject_.linkage.language),
      printable(fs::path(trace).replace_extension(subject_.linkage.program_ending).string()),
      printable(fs::path(trace).replace_extension("html").string()));
}

}  // namespace heapwright
