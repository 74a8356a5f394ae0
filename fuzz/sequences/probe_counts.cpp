#include "fuzz/sequences/probe_counts.hpp"

#include <algorithm>
#include <span>

namespace heapwright {
namespace {

std::optional<Probe> probe_of_control(Op op, bool has_threads) {
  switch (op) {
    case Op::kInit:
      return Probe::kSecondInit;
    case Op::kRepeat:
      return has_threads ? Probe::kThreadLeaks : Probe::kLeaks;
    case Op::kLimit:
    case Op::kRefuse:
      return Probe::kShortages;
    case Op::kThread:
    case Op::kThreads:
      return Probe::kThreads;
    case Op::kPause:
      return Probe::kPreemptions;
    case Op::kFork:
    case Op::kForkParent:
      return Probe::kForks;
    default:
      return std::nullopt;
  }
}

Probe probe_of_call(const Call& call, std::uint64_t size_max) {
  if (edge_of(call, size_max) != Edge::kNone) return Probe::kEdgeCalls;
  if (role_of(call) == Role::kResizes) return Probe::kRealloc;
  if (call.op == Op::kCalloc) return Probe::kCalloc;
  return requested_alignment(call) > 1 ? Probe::kAlignedBlocks : Probe::kBlocks;
}

void count_lines(std::span<const Call> lines, std::uint64_t size_max, ProbeCounts& counts) {
  bool has_threads = false;
  for (const Call& line : lines) {
    has_threads = has_threads || line.op == Op::kThread;
    const std::optional<Probe> probe = role_of(line) == Role::kControls
                                           ? probe_of_control(line.op, has_threads)
                                           : probe_of_call(line, size_max);
    if (probe) ++counts[*probe];
  }
}

}  // namespace

void ProbeCounts::add(const Sequence& lines, std::uint64_t size_max) {
  count_lines(lines, size_max, *this);
}

void ProbeCounts::add(const Sequence& lines, std::uint64_t size_max, const RunOptions& options,
                      const Outcome& outcome) {
  if (!outcome.complete) return;
  const std::size_t run =
      outcome.failure ? std::min(outcome.failure->call + 1, lines.size()) : lines.size();
  count_lines(std::span(lines).first(run), size_max, *this);
  if (options.own_checker != Checking::kNever) (*this)[Probe::kOwnChecker] += run;
}

void ProbeCounts::add(const ProbeCounts& other) {
  for (std::size_t index = 0; index < counts_.size(); ++index)
    counts_[index] += other.counts_[index];
}

}  // namespace heapwright
