#include <fmt/core.h>

#include <bit>

#include "runtime/executor/executor.hpp"
#include "runtime/executor/lost_memory.hpp"
#include "runtime/executor/probes.hpp"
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

// A remainder or a gap is only lost where a hole is new, and the same calls soon find the old
// holes. So each round asks for a little more than the last, and audits count the ranges that are
// lost. What an allocator keeps for each size class levels off; a leak does not.
class DriftProbe {
 public:
  explicit DriftProbe(Executor& executor)
      : executor_(executor), client_(executor.client()), audit_(client_) {}

  void run(Sequence calls) {
    const Contract& contract = client_.contract();
    if (contract.keeps_caches || !contract.shape.can_be_drained() || !contract.sees_memory() ||
        !executor_.is_ready() || client_.memory().quota().requests_until_refusal > 0 ||
        is_too_large())
      return;
    if (std::ranges::any_of(calls, is_of_arenas, &Call::op)) return;
    std::erase_if(calls, [](const Call& call) { return role_of(call) == Role::kControls; });
    std::optional<Failure> loss;
    client_.run_aside([&] { loss = look(calls); });
    executor_.set_round(0);
    if (loss) throw std::move(*loss);
  }

 private:
  bool is_too_large() const {
    return std::max(client_.memory().heap().size(), client_.memory().size()) > kLargestAuditedHeap;
  }

  std::optional<Failure> look(const Sequence& calls) {
    Loss loss = audit_.run();
    if (std::optional<Failure> unused = look_at_reach(loss)) return unused;
    if (std::optional<Failure> lost = look_at_rounds(calls, kDrift, loss)) return lost;
    return look_at_rounds(calls, 0, loss);
  }

  // Only a little more than a power of two is fair: a buddy system can use most of that.
  std::optional<Failure> look_at_reach(const Loss& loss) const {
    const Contract& contract = client_.contract();
    const Range pool = client_.memory().heap();
    const std::uint64_t over = pool.size() - std::bit_floor(pool.size());
    if (!contract.has_pool() || pool.size() < kSmallestJudgedPool || over < pool.size() / 10 ||
        over > pool.size() / 5 || loss.reach.size() == 0)
      return std::nullopt;
    const std::uint64_t head = loss.reach.begin - pool.begin;
    const std::uint64_t unused = pool.end - loss.reach.end + (head - std::min(head, kPoolOverhead));
    if (unused < pool.size() * 9 / 20) return std::nullopt;
    return Failure{
        Kind::kNeedlessNull, "every request gets NULL while much of the pool has never been used",
        fmt::format("filling a pool of {} gave only blocks in {}", bytes_text(pool.size()),
                    client_.memory().place_of(loss.reach.begin, loss.reach.size()))};
  }

  std::optional<Failure> look_at_rounds(const Sequence& calls, std::uint64_t drift, Loss& loss) {
    const Loss first = loss;
    // A queue of blocks that wait to be freed may be long, but has an end.
    const std::size_t enough = client_.now().options.is_brief ? kFirstRounds
                               : drift == 0                   ? 4 * kRoundsToCondemn
                                                              : kRoundsToCondemn;
    std::size_t rounds = 0;
    bool has_room = true;
    while (rounds < enough && has_room) {
      const std::size_t more_rounds = std::max(rounds, kFirstRounds);
      for (const std::size_t last = rounds + more_rounds; rounds < last && has_room;) {
        executor_.set_round(++rounds + 1);
        has_room = run_round(calls, rounds * drift);
      }
      if (is_too_large()) return std::nullopt;
      const Loss before = loss;
      if (has_room) loss = audit_.run();
      // Ranges that are lost side by side count as one, which only the full leak probe sees
      // through.
      const bool has_grown =
          client_.now().options.is_brief && loss.bytes >= before.bytes + rounds * kDrift;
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
                    client_.memory().place_of(loss.last.begin, loss.last.size())),
        loss.last.begin};
    failure.extent = loss.last.size();
    return failure;
  }

  // False if the heap is full.
  bool run_round(const Sequence& calls, std::uint64_t more) {
    const Contract& contract = client_.contract();
    const std::uint64_t nulls = client_.now().nulls;
    for (Call call : calls) {
      if (requests_memory(call) && edge_of(call, contract.size_max()) == Edge::kNone &&
          call.op != Op::kAlignedAlloc) {
        call.size = requested_bytes(call) + more;
        if (info(call.op).extra == Extra::kCount) call.extra = 1;
      }
      client_.perform(call);
      audit_.note(call);
    }
    client_.release_all();
    return client_.now().nulls == nulls;
  }

  Executor& executor_;
  Client& client_;
  Audit audit_;
};

}  // namespace

void probe_with_drift(Executor& executor, const Sequence& lines) {
  DriftProbe(executor).run(lines);
}

}  // namespace heapwright
