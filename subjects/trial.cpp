#include "subjects/trial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "subjects/memory_model.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr Slot kBlocks = 8;
constexpr std::uint32_t kTimeoutFactor = 4;
constexpr std::uint64_t kUsualSize = 24;
constexpr std::uint64_t kSmallestPage = 512;
constexpr std::uint64_t kVastHeap = 64 * kGiB;

// Equal blocks go onto a free list and come off it again, with no remainder to split.
Sequence reuse_equal_blocks(std::uint64_t size, bool merges) {
  Sequence calls;
  for (Slot slot = 0; slot < kBlocks; ++slot) calls.push_back({Op::kMalloc, slot, size});
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kFree, slot});
  if (merges) calls.insert(calls.end(), {{Op::kFree, 2}, {Op::kFree, 4}});
  for (const Slot slot : {3U, 1U, 5U}) calls.push_back({Op::kMalloc, slot, size});
  return calls;
}

Outcome run(Worker& worker, const Sequence& calls, Checking checking = Checking::kNever) {
  return worker.run_job(ReplayJob{.calls = calls, .options = {checking, false, kTimeoutFactor}});
}

Outcome run(const Subject& subject, const Sequence& calls, Checking checking = Checking::kNever) {
  Worker worker(subject);
  return run(worker, calls, checking);
}

bool fails_as(const Outcome& outcome, Kind kind) {
  return outcome.failure && outcome.failure->kind == kind;
}

// Counts the failures of one kind, or else of any.
std::size_t failures(const Subject& subject, std::optional<Kind> kind,
                     Checking checking = Checking::kNever) {
  Worker worker(subject);
  std::size_t count = 0;
  for (const std::uint64_t size : {1U, 24U, 200U}) {
    for (const bool merges : {false, true}) {
      const Outcome outcome = run(worker, reuse_equal_blocks(size, merges), checking);
      if (kind ? fails_as(outcome, *kind) : outcome.failure.has_value()) ++count;
    }
  }
  return count;
}

class Trial {
 public:
  explicit Trial(Subject& subject) : subject_(subject) {}

  // Small firmware counts its blocks in 16 bits, and a hosted allocator may reserve gigabytes.
  void find_heap_limit() {
    const auto breaks = [&] {
      const Outcome outcome = run(subject_, reuse_equal_blocks(kUsualSize, true));
      // A start that clears all of a long pool is too costly to be searched.
      return !outcome.complete || (outcome.failure && !fails_as(outcome, Kind::kMisaligned));
    };
    if (!breaks()) return;
    const std::uint64_t first = contract_.heap_limit;
    const std::vector<std::uint64_t> others =
        contract_.has_pool() ? std::vector{kMiB, 128 * kKiB, 32 * kKiB} : std::vector{kVastHeap};
    for (const std::uint64_t limit : others) {
      contract_.heap_limit.guess(std::min(limit, contract_.pointer_max() / 2));
      if (breaks()) continue;
      if (limit < first) caveats_.emplace_back("it does not get going in a longer pool");
      return;
    }
    contract_.heap_limit.guess(first);
  }

  bool keeps_alignment() const { return failures(subject_, Kind::kMisaligned) == 0; }

  // Returns whether it keeps to the alignment that it ends with.
  bool find_alignment(bool never_rounds) {
    if (keeps_alignment()) return true;
    if (!contract_.alignment.is_guessed()) return false;
    const std::uint64_t first = contract_.alignment;
    contract_.alignment.guess(4);
    const bool keeps_to_4 = keeps_alignment();
    if (keeps_to_4 && !contract_.grows()) {
      caveats_.emplace_back("no alignment is stated, and it keeps to that of a 32-bit processor");
    } else if (!keeps_to_4 && never_rounds) {
      contract_.alignment.guess(1);
      caveats_.emplace_back(
          "no alignment is stated or attempted, so none is asked for without --alignment");
    } else {
      contract_.alignment.guess(first);
    }
    return contract_.alignment != first;
  }

  // One that makes good use of a pool at an odd address was written for any pool.
  void find_pool_base() {
    const Contract first = contract_;
    contract_.pool_alignment.guess(1);
    contract_.length_alignment.guess(1);
    const Outcome outcome = run(
        subject_, {{Op::kBase, 0, 1}, {Op::kMalloc, 0, kUsualSize}, {Op::kMalloc, 1, kUsualSize}});
    if (outcome.failure || outcome.peak_bytes == 0 || contract_.alignment == 1) contract_ = first;
  }

  void find_second_init() {
    const Outcome outcome = run(subject_, {{Op::kMalloc, 0, kUsualSize}, {Op::kInit}});
    if (!fails_as(outcome, Kind::kInitFailed) || outcome.failure->call == 0) return;
    contract_.single_init.guess(true);
    caveats_.emplace_back("it declines a second init");
  }

  // It may take its memory once, or always in pieces of one size. Neither can serve every request.
  void find_how_it_grows() {
    Worker worker(subject_);
    const Outcome first = run(worker, {{Op::kMalloc, 0, 1}});
    const std::uint64_t piece = (first.failure ? run(worker, {}) : first).heap_bytes;
    if (piece < kKiB) return;
    const Outcome larger = run(worker, {{Op::kMalloc, 0, piece + 1}});
    const bool is_refused = fails_as(larger, Kind::kNeedlessNull) ||
                            (contract_.is_unlimited && larger.out_of_memory_at);
    if (!is_refused && (contract_.is_unlimited || piece < contract_.heap_limit / 8)) return;
    Sequence filling;
    for (Slot slot = 0; slot < 2 * kBlocks; ++slot)
      filling.push_back({Op::kMalloc, slot, piece / kBlocks});
    const Outcome filled = run(worker, filling);
    const bool is_vast = piece >= contract_.heap_limit / 8;
    // A fault may keep it from getting to the end of its piece.
    const bool stays_in_piece = fails_as(filled, Kind::kNeedlessNull) || filled.out_of_memory_at ||
                                (filled.failure && is_vast && larger.heap_bytes <= piece);
    if (filled.heap_bytes < piece + piece / kBlocks && stays_in_piece) {
      // Unless it commits its pages later, there is nothing to refuse it but its start, which no
      // course's driver does.
      const Outcome refused = run(
          worker, {{Op::kMalloc, 0, 1}, {Op::kRefuse, 0, 1}, {Op::kMalloc, 1, piece / kBlocks}});
      contract_.supply.can_refuse =
          refused.out_of_memory_at || (refused.failure && refused.failure->level > Level::kCore);
      contract_.is_unlimited.guess(false);
      contract_.is_bounded.guess(true);
      contract_.heap_limit.cap_at(2 * piece);
      contract_.min_pool = contract_.heap_limit;
      caveats_.push_back(fmt::format("it takes {} once, and lives on that", bytes_text(piece)));
    } else if (!fails_as(filled, Kind::kNeedlessNull) && !is_vast) {
      contract_.max_request.guess(piece / 2);
      const std::string growth =
          filled.failure
              ? fmt::format("it fails before it has filled its first {}", bytes_text(piece))
              : fmt::format("it grows by {} at a time", bytes_text(piece));
      caveats_.push_back(growth + ", and may refuse a request of over half of that");
    }
  }

  // One that hands out pages is full after few requests, however small they are.
  void find_smallest_block() {
    Worker worker(subject_);
    Sequence calls{{Op::kMalloc, 0, 1}, {Op::kMalloc, 1, 1}};
    const std::uint64_t end_of_two = run(worker, calls).heap_bytes;
    calls.push_back({Op::kMalloc, 2, 1});
    const Outcome three = run(worker, calls);
    const std::uint64_t stride = three.heap_bytes - end_of_two;
    if (three.failure || stride < kSmallestPage || !std::has_single_bit(stride)) return;
    contract_.block_cost.guess(stride);
    caveats_.push_back(fmt::format("its smallest block takes {}", bytes_text(stride)));
  }

  // A function that only sounds like a checker may mean anything by its result.
  void find_whether_it_has_a_checker() {
    const Outcome outcome = run(subject_, {{Op::kMalloc, 0, kUsualSize}}, Checking::kAlways);
    if (!fails_as(outcome, Kind::kHeapCheck)) return;
    subject_.has_checker = false;
    caveats_.emplace_back("its checker rejects a heap with one block, and is left out");
  }

 private:
  Subject& subject_;
  Contract& contract_ = subject_.contract;
  Words& caveats_ = subject_.caveats;
};

}  // namespace

std::size_t failures_in_trial(const Subject& subject) { return failures(subject, std::nullopt); }

bool serves_one_block(const Subject& subject) {
  return !run(subject, {{Op::kDirt, 0, 0}, {Op::kMalloc, 0, kUsualSize}}).failure;
}

Outcome outcome_of_one_request(const Subject& subject) {
  return run(subject, {{Op::kMalloc, 0, kUsualSize}});
}

void settle_by_trial(Subject& subject, const TrialEvidence& evidence) {
  Trial trial(subject);
  Contract& contract = subject.contract;
  if (contract.heap_limit.is_guessed() && !evidence.has_its_own_address &&
      (contract.has_pool() || (contract.grows() && contract.pointer_bits == 64)))
    trial.find_heap_limit();
  const bool is_aligned = trial.find_alignment(evidence.never_rounds);
  if (contract.has_pool() && contract.pool_alignment.is_guessed() &&
      contract.length_alignment.is_guessed())
    trial.find_pool_base();
  // A misaligned block would end each of the other trials at its first call.
  const Term<std::uint64_t> alignment = contract.alignment;
  if (!is_aligned) contract.alignment.value = 1;
  if (!contract.single_init && contract.single_init.is_guessed()) trial.find_second_init();
  if (contract.max_request.is_guessed() && contract.ops.has(Op::kRefuse)) trial.find_how_it_grows();
  if (contract.has_pool() && contract.block_cost.is_guessed()) trial.find_smallest_block();
  contract.alignment = alignment;
  // Which calls make sense depends on the other terms.
  describe(subject);
  settle_memory_model(subject);
  if (subject.has_checker && !evidence.is_checker_stated) trial.find_whether_it_has_a_checker();
}

}  // namespace heapwright
