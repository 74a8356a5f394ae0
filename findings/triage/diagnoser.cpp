#include "findings/triage/diagnoser.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/ranking/ranking.hpp"
#include "findings/finding/frame_locator.hpp"
#include "findings/finding/source_text.hpp"
#include "findings/finding/symbolizer.hpp"
#include "subjects/subject/compiler.hpp"
#include "support/interrupt.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Enough steps for any call that a search has seen to return, and few enough to log.
constexpr std::uint32_t kLongerTimeout = 16;
// A fault between threads depends on timing.
constexpr unsigned kThreadedAttempts = 4;
// Of the time that is left. Most take far less, but a target may need a process for each sequence.
constexpr double kShareOfASpectrum = 0.1;
constexpr double kLeastSecondsOfASpectrum = 0.1;

}  // namespace

Explanation Diagnoser::explain(ExplainJob job, Flavour flavour) {
  if (const double left = experimenter_.seconds_left(); std::isfinite(left))
    job.seconds = std::max(kShareOfASpectrum * left, kLeastSecondsOfASpectrum);
  return workers_.try_emplace(flavour, subject_, flavour).first->second.run_job(job);
}

void Diagnoser::add_evidence(Finding& finding, const Explanation& explanation,
                             Flavour flavour) const {
  Symbolizer symbolizer(explanation.library.empty() ? subject_.program(flavour)
                                                    : fs::path(explanation.library));
  const auto frames_of = [&](const Stack& stack) {
    std::vector<Frame> frames = symbolizer.frames_of(stack);
    // A memory order is at fault where it is written, however small that function is.
    for (Frame& frame : frames) {
      frame.is_accessor = finding.failure.sign == Sign::kWeakOrder ? wraps_an_atomic(frame.function)
                                                                   : is_accessor(frame, subject_);
    }
    return frames;
  };
  for (Evidence& evidence : evidence_from(explanation, frames_of)) {
    evidence.text = symbolizer.with_variable_names(evidence.text);
    finding.evidence.push_back(std::move(evidence));
  }
  if (explanation.damage && flavour == Flavour::kWatched) {
    Breach& breach = *finding.damage.emplace(*explanation.damage).after.breach;
    breach.text = symbolizer.with_variable_names(breach.text);
  }

  finding.lines.clear();
  for (const RankedLine& line : rank_lines(finding.failure, finding.evidence)) {
    if (finding.lines.size() < kShownLines) finding.lines.push_back(line.frame);
  }
  const std::size_t call = finding.failure.call;
  finding.source = !finding.lines.empty()
                       ? finding.lines.front().place()
                       : near_working_folder(subject_.entry_line(
                             call < finding.calls.size() ? finding.calls[call].op : Op::kInit));
  // The accesses of a race are known, but not which of them lacks a lock, or where that belongs.
  const bool has_several_sides =
      finding.failure.sign != Sign::kWeakOrder &&
      (contains(finding.calls, Op::kPause) || finding.failure.kind == Kind::kDeadlock ||
       is_latent(finding.failure.kind));
  const auto names_the_source = [&](const Evidence& clue) {
    return (clue.kind == ClueKind::kCause || clue.kind == ClueKind::kWrap) &&
           clue.frames[clue.blamed].place() == finding.source;
  };
  const auto others =
      std::stable_partition(finding.evidence.begin(), finding.evidence.end(), names_the_source);
  // The test that should have kept a size from wrapping may belong in any of the callers.
  finding.is_sure = others != finding.evidence.begin() && !has_several_sides &&
                    finding.evidence.front().kind != ClueKind::kWrap;
  add_source_lines(finding);
}

void Diagnoser::add_source_lines(Finding& finding) const {
  std::vector<Frame> frames = finding.lines;
  for (const Evidence& clue : finding.evidence) {
    if (!clue.frames.empty() && clue.kind != ClueKind::kSuspect &&
        clue.kind != ClueKind::kUsableSize)
      frames.push_back(clue.frames[clue.blamed]);
  }
  for (const Frame& frame : frames) {
    if (!frame.file.empty() && !finding.source_lines.contains(frame.place()))
      finding.source_lines[frame.place()] = source_line(subject_, frame.file, frame.line);
  }
}

std::optional<Diagnoser::Structure> Diagnoser::structure() {
  const std::optional<HeapLayout> layout =
      Worker(subject_).try_job(LayoutJob{}).value_or(std::nullopt);
  if (!layout) return std::nullopt;
  const Symbolizer symbolizer(subject_.program(Flavour::kWatched));
  return Structure{symbolizer.with_variable_names(summary_of(*layout)), names_of(layout->kept)};
}

std::optional<Finding> Diagnoser::diagnose(const Sequence& calls, RunOptions options) {
  options.timeout_factor *= kLongerTimeout;
  Explanation result;
  const unsigned attempts = contains(calls, Op::kThreads) ? kThreadedAttempts : 1;
  for (unsigned attempt = 0; attempt < attempts && !result.outcome.failure; ++attempt)
    result = explain({calls, options});
  if (!result.outcome.failure) return std::nullopt;
  // Thousands of rounds make too many writes to keep, but a slow leak does not show in fewer.
  if (RunOptions brief = options; result.outcome.failure->kind == Kind::kUnboundedGrowth) {
    brief.is_brief = true;
    Explanation shorter = explain({calls, brief});
    if (shorter.outcome.failure) {
      result.clues = std::move(shorter.clues);
      result.damage = std::move(shorter.damage);
    }
  }

  Finding finding;
  finding.contract = subject_.contract;
  finding.calls = calls;
  finding.options = options;
  finding.failure = *result.outcome.failure;
  finding.heap_bytes = result.outcome.heap_bytes;
  finding.output = result.output;
  finding.reached = result.reached;
  finding.suspects = result.suspects;
  add_evidence(finding, result, Flavour::kWatched);
  return finding;
}

void Diagnoser::look_for_wrap(Finding& finding) {
  try {
    if (std::ranges::none_of(finding.calls, is_huge_request) ||
        subject_.program(Flavour::kWrapping).empty())
      return;
  } catch (const BuildError&) {
    return;
  }
  Explanation explanation = explain({finding.calls, finding.options}, Flavour::kWrapping);
  std::erase_if(explanation.clues, [](const Clue& clue) { return clue.kind != ClueKind::kWrap; });
  explanation.suspects.clear();
  add_evidence(finding, explanation, Flavour::kWrapping);
}

void Diagnoser::find_cause(Finding& finding) try {
  if (is_latent(finding.failure.kind) || experimenter_.is_late()) return;
  look_for_wrap(finding);
  // A repair elsewhere can make up for these faults, so experiments could only mislead.
  const auto is_direct = [&](const Evidence& clue) {
    return (clue.kind == ClueKind::kLost && finding.failure.kind == Kind::kNeedlessNull &&
            finding.failure.sign != Sign::kUnmerged) ||
           clue.kind == ClueKind::kCause || clue.kind == ClueKind::kWrap ||
           clue.kind == ClueKind::kThreadEnd;
  };
  if (std::ranges::none_of(finding.evidence, is_direct)) {
    Finding located = finding;
    experimenter_.locate(located);
    // The write at an emptied pool's seam is better evidence than any guess of the experiments.
    if (located.is_sure || finding.failure.sign != Sign::kUnmerged) finding = std::move(located);
  }
  // A size that wraps, or a refusal that is dropped, explains the damage that follows.
  if (std::ranges::any_of(finding.evidence, is_direct)) finding.damage.reset();
  add_source_lines(finding);
} catch (const Interrupted&) {
  // The finding is confirmed, and is kept with the line that it has so far.
}

}  // namespace heapwright
