#include "findings/triage/diagnoser.hpp"

#include <algorithm>

#include "subjects/subject/compiler.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

// Enough steps for any call that a search has seen to return, and few enough to log.
constexpr std::uint32_t kTimeoutFactorFactor = 16;
// A fault between threads depends on timing.
constexpr unsigned kThreadedAttempts = 4;
constexpr std::size_t kMaxSuspectLines = 3;

// A library comes without its sources, so its wrappers of atomics are known by their names.
bool wraps_an_atomic(const std::string& function) {
  const std::string padded = "_" + function + "_";
  const auto has = [&](const char* word) { return padded.find(word) != std::string::npos; };
  return has("_atomic") || has("_cas_") || has("xchg_") || function.starts_with("a_");
}

bool is_accessor(const Frame& frame, const Subject& subject) {
  const bool is_library = subject.contract.is_unlimited;
  return subject.accessors.contains(frame.function) ||
         (is_library && wraps_an_atomic(frame.function)) ||
         frame.file.ends_with("allocator/block.hpp") ||
         frame.file.ends_with("allocator/textbook/tags.hpp");
}

Evidence suspect_lines(const Explanation& explanation, const Symbolizer& symbolizer,
                       const Subject& subject) {
  Evidence evidence{ClueKind::kSuspect, 0, "", {}};
  for (const bool accessors_too : {false, true}) {
    if (!evidence.frames.empty()) break;
    for (const std::uint64_t block : explanation.suspects) {
      const std::vector<Frame> frames = symbolizer.frames_of({block});
      const auto frame = std::find_if(frames.begin(), frames.end(), [&](const Frame& candidate) {
        return !candidate.file.empty() && (accessors_too || !is_accessor(candidate, subject));
      });
      if (frame == frames.end() ||
          std::count(evidence.frames.begin(), evidence.frames.end(), *frame) != 0)
        continue;
      if (evidence.frames.size() < kMaxSuspectLines) evidence.frames.push_back(*frame);
    }
  }
  return evidence;
}

// The accesses of a race are known, but not which of them lacks a lock, or where that belongs.
bool has_several_sides(const Finding& finding) {
  return contains(finding.calls, Op::kPause) || finding.failure.kind == Kind::kDeadlock;
}

// A write into a live block is plainer than a tag that went wrong in the same call, and the place
// where a checker gave up says nothing about the cause.
int rank_of(const Evidence& evidence, const Finding& finding) {
  const Failure& failure = finding.failure;
  switch (evidence.kind) {
    case ClueKind::kCause:
      return -1;
    case ClueKind::kSwitch:
      return 8;
    case ClueKind::kWrap:
      return 0;
    case ClueKind::kLost:
    case ClueKind::kBeside:
      return 1;
    case ClueKind::kWriter:
    case ClueKind::kTrusted:
    case ClueKind::kDecision:
      return 7;
    case ClueKind::kBadTag:
      return evidence.call < failure.call || failure.in_checker ? 1 : 4;
    case ClueKind::kBadWrite:
      return 2;
    case ClueKind::kStopped:
      return failure.in_checker ? 7 : 3;
    case ClueKind::kLastWrite:
      return 5;
    case ClueKind::kSuspect:
      return 6;
  }
  return 0;
}

}  // namespace

Worker& Diagnoser::worker() { return worker_ ? *worker_ : worker_.emplace(subject_); }

std::vector<Evidence> Diagnoser::evidence_from(const Explanation& explanation,
                                               Flavour flavour) const {
  std::vector<std::uint64_t> addresses = explanation.suspects;
  for (const Clue& clue : explanation.clues)
    addresses.insert(addresses.end(), clue.stack.begin(), clue.stack.end());
  const Symbolizer symbolizer(
      explanation.library.empty() ? subject_.program(flavour) : fs::path(explanation.library),
      addresses);

  std::vector<Evidence> all;
  for (const Clue& clue : explanation.clues) {
    Evidence evidence{clue.kind, clue.call,  clue.text, symbolizer.frames_of(clue.stack),
                      0,         clue.thread};
    if (clue.is_of_static) evidence.text.insert(0, "a static variable");
    const auto blamed = std::find_if(
        evidence.frames.begin(), evidence.frames.end(),
        [&](const Frame& frame) { return !frame.file.empty() && !is_accessor(frame, subject_); });
    // Arithmetic that wraps is at fault wherever it stands.
    if (blamed != evidence.frames.end() && clue.kind != ClueKind::kWrap)
      evidence.blamed = static_cast<std::size_t>(blamed - evidence.frames.begin());
    if (!evidence.frames.empty() || clue.kind == ClueKind::kBadTag ||
        clue.kind == ClueKind::kSwitch)
      all.push_back(std::move(evidence));
  }
  if (Evidence suspects = suspect_lines(explanation, symbolizer, subject_);
      !suspects.frames.empty())
    all.push_back(std::move(suspects));
  return all;
}

void Diagnoser::choose_source(Finding& finding) const {
  std::stable_sort(finding.evidence.begin(), finding.evidence.end(),
                   [&](const Evidence& one, const Evidence& other) {
                     return rank_of(one, finding) < rank_of(other, finding);
                   });
  finding.lines.clear();
  for (Evidence& evidence : finding.evidence) {
    if (evidence.kind == ClueKind::kSwitch) continue;
    // The write is an ordinary one of free. What is wrong is that realloc led to it.
    if (finding.failure.kind == Kind::kFailedRealloc &&
        (evidence.kind == ClueKind::kBadWrite || evidence.kind == ClueKind::kBadTag) &&
        !evidence.frames.empty()) {
      evidence.blamed = evidence.frames.size() - 1;
    }
    if (evidence.frames.empty() || evidence.frames[evidence.blamed].file.empty()) continue;
    const Frame& frame = evidence.frames[evidence.blamed];
    if (finding.lines.empty())
      finding.is_sure = evidence.kind == ClueKind::kWrap ||
                        (evidence.kind == ClueKind::kCause && !has_several_sides(finding));
    if (finding.lines.size() < kMaxSuspectLines &&
        std::count(finding.lines.begin(), finding.lines.end(), frame) == 0)
      finding.lines.push_back(frame);
  }
  if (!finding.lines.empty()) {
    finding.source = finding.lines.front().place();
    return;
  }
  const std::size_t call = finding.failure.call;
  finding.source =
      subject_.entry_line(call < finding.calls.size() ? finding.calls[call].op : Op::kInit);
}

std::optional<Finding> Diagnoser::diagnose(const Sequence& calls, RunOptions options) {
  options.timeout_factor *= kTimeoutFactorFactor;
  Explanation result;
  const unsigned attempts = contains(calls, Op::kThreads) ? kThreadedAttempts : 1;
  for (unsigned attempt = 0; attempt < attempts && !result.outcome.failure; ++attempt) {
    result = worker().run_job(ExplainJob{calls, options});
  }
  if (!result.outcome.failure) return std::nullopt;
  // Thousands of rounds make too many writes to keep.
  if (RunOptions brief = options;
      result.outcome.failure->kind == Kind::kUnboundedGrowth && !subject_.contract.is_unlimited) {
    brief.is_brief = true;
    result.clues = worker().run_job(ExplainJob{calls, brief}).clues;
  }

  Finding finding;
  finding.calls = calls;
  finding.options = options;
  finding.failure = *result.outcome.failure;
  finding.heap_bytes = result.outcome.heap_bytes;
  finding.evidence = evidence_from(result, Flavour::kWatched);
  finding.output = result.output;
  finding.reached = result.reached;
  finding.suspects = result.suspects;
  choose_source(finding);
  return finding;
}

bool Diagnoser::look_for_wrap(Finding& finding) {
  const auto is_huge = [&](const Call& call) {
    return requests_memory(call) && requested_bytes(call) >= kHugeSize;
  };
  const auto first_huge = std::find_if(finding.calls.begin(), finding.calls.end(), is_huge);
  if (first_huge == finding.calls.end()) return false;
  try {
    if (subject_.program(Flavour::kWrapping).empty()) return false;
  } catch (const BuildError&) {
    return false;
  }
  Worker& worker =
      wrap_worker_ ? *wrap_worker_ : wrap_worker_.emplace(subject_, Flavour::kWrapping);
  Explanation explanation = worker.run_job(ExplainJob{finding.calls, finding.options});
  std::erase_if(explanation.clues, [](const Clue& clue) { return clue.kind != ClueKind::kWrap; });
  explanation.suspects.clear();
  for (Evidence& evidence : evidence_from(explanation, Flavour::kWrapping))
    finding.evidence.push_back(std::move(evidence));
  choose_source(finding);
  return !finding.evidence.empty() && finding.evidence.front().kind == ClueKind::kWrap;
}

void Diagnoser::find_cause(Finding& finding) {
  if (!look_for_wrap(finding) && !finding.is_sure) experimenter_.locate(finding);
}

bool Diagnoser::is_cured_with(const Finding& known, const Finding& candidate) {
  return known.cure != nullptr && experimenter_.is_mended_by(*known.cure, candidate);
}

}  // namespace heapwright
