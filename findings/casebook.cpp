#include "findings/casebook.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "findings/finding_text.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

// Replay holds it against an allocator if a plain trace runs out of memory. A sequence that is
// meant to do so has to say so, or it would not pass once the fault is mended.
Sequence with_limit_stated(Sequence calls, Level level, const Traits& traits) {
  const auto is_large = [&](const Call& call) {
    return requests_memory(call) && edge_of(call, traits.size_max()) == Edge::kNone &&
           requested_bytes(call) > traits.heap_limit / 64;
  };
  const bool is_stated = contains(calls, Op::kLimit) || contains(calls, Op::kRefuse);
  if (level > Level::kCore && !is_stated && std::any_of(calls.begin(), calls.end(), is_large)) {
    calls.insert(calls.begin(), {Op::kLimit, 0, traits.heap_limit});
  }
  return calls;
}

}  // namespace

bool Casebook::is_known(const Finding& candidate) const {
  return std::any_of(findings_.begin(), findings_.end(), [&](const Finding& known) {
    return known.calls == candidate.calls ||
           has_same_cause(known, candidate, subject_.traits.size_max());
  });
}

const Finding* Casebook::consider(const Lead& lead) {
  std::optional<Finding> finding =
      diagnoser_.diagnose(with_limit_stated(lead.calls, lead.level, subject_.traits), lead.options);
  if (!finding) ++unconfirmed_;
  if (!finding || is_known(*finding)) return nullptr;
  diagnoser_.find_cause(*finding);
  if (is_known(*finding)) return nullptr;
  finding->engine = name_of(lead.engine);
  finding->found_after = lead.seconds;
  return &add(std::move(*finding));
}

bool Casebook::reopen(const ReportedFinding& earlier) {
  const Trace trace = read_trace(folder_.path() / fs::path(earlier.reproducer).filename());
  std::optional<Finding> finding = diagnoser_.diagnose(trace.calls, {subject_.checking()});
  if (!finding) return false;
  diagnoser_.find_cause(*finding);
  finding->engine = earlier.engine;
  finding->found_after = earlier.seconds;
  finding->reproducer = fs::path(earlier.reproducer).filename();
  add(std::move(*finding));
  return true;
}

const Finding& Casebook::add(Finding finding) {
  folder_.save(finding, subject_);
  const auto is_later = [&](const Finding& other) {
    return other.failure.level > finding.failure.level;
  };
  return *findings_.insert(std::find_if(findings_.begin(), findings_.end(), is_later),
                           std::move(finding));
}

std::string Casebook::text_of(const Finding& finding) const {
  const fs::path trace = folder_.path() / finding.reproducer;
  const Words again =
      Words{"heapwright", "replay"} + subject_.options.as_arguments() + Words{trace};
  return fmt::format("{}  again: {}\n  in C:  {}\n  drawn: {}\n", describe(finding),
                     printable(command_line(again)),
                     printable(fs::path(trace).replace_extension("c").string()),
                     printable(fs::path(trace).replace_extension("html").string()));
}

}  // namespace heapwright
