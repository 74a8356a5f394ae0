#include "runtime/executor/drift_probe.hpp"

#include <fmt/core.h>

#include <bit>

#include "runtime/executor/interruptions.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kFirstRounds = 8;
// By then sizes have passed every class that has a size of its own.
constexpr std::size_t kRoundsToCondemn = 512;
constexpr std::size_t kRoundsToCondemnAFullHeap = 128;
constexpr std::size_t kRoundsOfALoss = 8;
constexpr std::size_t kLeastNewRanges = 3;
constexpr std::uint64_t kLargestAuditedHeap = 16 * kMiB;
constexpr std::uint64_t kSmallestJudgedPool = 2 * kKiB;
// What a pool may keep at its start for itself.
constexpr std::uint64_t kPoolOverhead = 64 * kKiB;

}  // namespace

void DriftProbe::run(const Sequence& calls) {
  Executor::Progress& now = executor_.now_;
  const Contract& contract = executor_.target().contract;
  if (contract.is_unlimited || now.heap != Executor::Heap::kReady ||
      executor_.arena().refusal_is_pending() ||
      executor_.arena().heap().size() > kLargestAuditedHeap)
    return;
  const Executor::Progress before = now;
  now.checker = OwnChecker(Checking::kNever);
  std::optional<Failure> loss;
  try {
    loss = look(calls);
  } catch (const Failure&) {
    // Nobody could follow a fault in calls that the trace does not show. Other sequences find it.
    executor_.abandon_heap();
  } catch (const GivenUp&) {
    if (guard::past_deadline()) throw;
    executor_.abandon_heap();
  }
  now.checker = before.checker;
  now.level = before.level;
  now.round = 0;
  now.outcome.out_of_memory_at = before.outcome.out_of_memory_at;
  now.outcome.peak_bytes = before.outcome.peak_bytes;
  now.outcome.refused_again = before.outcome.refused_again;
  now.highest_end = before.highest_end;
  if (loss) throw std::move(*loss);
}

std::optional<Failure> DriftProbe::look(const Sequence& calls) {
  Loss loss = audit_.run();
  if (std::optional<Failure> unused = look_at_reach(loss)) return unused;
  if (std::optional<Failure> lost = look_at_rounds(calls, kDrift, loss)) return lost;
  return look_at_rounds(calls, 0, loss);
}

// Only a little more than a power of two is fair: a buddy system can use most of that.
std::optional<Failure> DriftProbe::look_at_reach(const Loss& loss) const {
  const Contract& contract = executor_.target().contract;
  const Range pool = executor_.arena().heap();
  const std::uint64_t over = pool.size() - std::bit_floor(pool.size());
  if (!contract.has_pool() || pool.size() < kSmallestJudgedPool || over < pool.size() / 10 ||
      over > pool.size() / 5 || loss.reach.size() == 0)
    return std::nullopt;
  const std::uint64_t head = loss.reach.begin - pool.begin;
  const std::uint64_t unused = pool.end - loss.reach.end + (head - std::min(head, kPoolOverhead));
  if (unused < pool.size() * 9 / 20) return std::nullopt;
  return Failure{Kind::kNeedlessNull,
                 "every request gets NULL while much of the pool has never been used",
                 fmt::format("filling a pool of {} gave only blocks in {}", bytes_text(pool.size()),
                             executor_.arena().place_of(loss.reach.begin, loss.reach.size()))};
}

// False if the heap is full.
bool DriftProbe::run_round(const Sequence& calls, std::uint64_t more) {
  const Contract& contract = executor_.target().contract;
  const std::uint64_t nulls = executor_.now_.nulls;
  for (Call call : calls) {
    if (requests_memory(call) && edge_of(call, contract.size_max()) == Edge::kNone &&
        call.op != Op::kAlignedAlloc) {
      call.size = requested_bytes(call) + more;
      if (info(call.op).extra == Extra::kCount) call.extra = 1;
    }
    executor_.perform(call);
    audit_.note(call);
  }
  executor_.release_all();
  return executor_.now_.nulls == nulls;
}

std::optional<Failure> DriftProbe::look_at_rounds(const Sequence& calls, std::uint64_t drift,
                                                  Loss& loss) {
  const Loss first = loss;
  // A queue of blocks that wait to be freed may be long, but has an end.
  const std::size_t enough = executor_.now_.options.is_brief ? kFirstRounds
                             : drift == 0                    ? 4 * kRoundsToCondemn
                                                             : kRoundsToCondemn;
  std::size_t rounds = 0;
  bool has_room = true;
  while (rounds < enough && has_room) {
    const std::size_t more_rounds = std::max(rounds, kFirstRounds);
    for (const std::size_t last = rounds + more_rounds; rounds < last && has_room;) {
      executor_.now_.round = ++rounds + 1;
      has_room = run_round(calls, rounds * drift);
    }
    if (executor_.arena().heap().size() > kLargestAuditedHeap) return std::nullopt;
    const Loss before = loss;
    if (has_room) loss = audit_.run();
    // Ranges that are lost side by side count as one, which only the full leak probe sees through.
    const bool has_grown =
        executor_.now_.options.is_brief && loss.bytes >= before.bytes + rounds * kDrift;
    if (has_room && !has_grown &&
        loss.ranges < before.ranges + std::max(kLeastNewRanges, more_rounds / kRoundsOfALoss))
      return std::nullopt;
  }
  if (!has_room && (rounds <= kRoundsToCondemnAFullHeap || drift == 0)) return std::nullopt;
  if (!has_room) rounds = std::bit_floor(rounds - 1);
  Failure failure{
      Kind::kUnboundedGrowth,
      "memory is lost each time these calls run, although all blocks are freed",
      fmt::format("after {}{}, no request gets {} more, such as {}", counted(rounds, "round"),
                  drift == 0 ? "" : fmt::format(", each with sizes {} bytes larger", drift),
                  counted(loss.ranges - first.ranges, "range"),
                  executor_.arena().place_of(loss.last.begin, loss.last.size())),
      loss.last.begin};
  failure.extent = loss.last.size();
  return failure;
}

}  // namespace heapwright
