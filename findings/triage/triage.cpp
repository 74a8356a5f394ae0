#include "findings/triage/triage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/finding/finding_text.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/interrupt.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

constexpr double kSecondsToFinishShrinking = 20;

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
      call.size = std::max(call.size, contract.limit_for(0));
  }
  return calls;
}

}  // namespace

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
  if (lead.is_shrunk_in_full || has_been_interrupted()) return lead.calls;
  const std::optional<Shrunk> shrunk = Worker(subject_).try_job(
      ShrinkJob{lead.calls, lead.options, kSecondsToFinishShrinking}, {}, has_been_interrupted);
  return shrunk && shrunk->outcome.failure ? shrunk->calls : lead.calls;
}

const Finding* Triage::consider(const Lead& lead,
                                const std::function<void(const Finding&)>& on_first) {
  const auto diagnosis_of = [&](const Sequence& calls) {
    return diagnoser_.diagnose(with_limit_stated(calls, lead.level, subject_.contract),
                               lead.options);
  };
  std::optional<Finding> finding = diagnosis_of(lead.calls);
  if (!finding) ++unconfirmed_;
  if (!finding || is_known(*finding) || is_cured_already(*finding)) return nullptr;
  if (const Sequence calls = shrunk_in_full(lead); calls != lead.calls) {
    if (std::optional<Finding> shorter = diagnosis_of(calls)) finding = std::move(shorter);
    if (is_known(*finding)) return nullptr;
  }
  if (findings_.empty() && on_first) on_first(*finding);
  diagnoser_.find_cause(*finding);
  for (const Finding& known : findings_) {
    if (known.failure.level > finding->failure.level) continue;
    if (experimenter_.is_cured_with(*finding, known)) return nullptr;
    if (!has_same_line(known, *finding)) continue;
    note_as_part_of(known, *finding);
    return nullptr;
  }
  if (is_known(*finding)) return nullptr;
  drop_those_explained_by(*finding);
  finding->engine = name_of(lead.engine);
  finding->found_after = lead.seconds;
  return &add(std::move(*finding));
}

bool Triage::reopen(const ReportedFinding& earlier) {
  const Trace trace = read_trace(folder_.path() / fs::path(earlier.reproducer).filename());
  std::optional<Finding> finding = diagnoser_.diagnose_in_full(trace.calls, {subject_.checking()});
  if (!finding) return false;
  finding->engine = earlier.engine;
  finding->found_after = earlier.seconds;
  finding->reproducer = fs::path(earlier.reproducer).filename();
  add(std::move(*finding));
  return true;
}

const Finding& Triage::add(Finding finding) {
  folder_.save(finding, subject_);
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
  const fs::path trace = folder_.path() / finding.reproducer;
  const Words again =
      Words{"heapwright", "replay"} + subject_.options.as_arguments() + Words{as_operand(trace)};
  return fmt::format("{}  again: {}\n  in C:  {}\n  drawn: {}\n", text,
                     printable(command_line(again)),
                     printable(fs::path(trace).replace_extension("c").string()),
                     printable(fs::path(trace).replace_extension("html").string()));
}

}  // namespace heapwright
