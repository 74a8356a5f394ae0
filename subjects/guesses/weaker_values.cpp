#include "subjects/guesses/weaker_values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "subjects/guesses/shape_values.hpp"
#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kPlainSize = 24;
constexpr std::uint64_t kFewBlocks = 8;
constexpr std::uint64_t kManyBlocks = 600;
constexpr std::uint64_t kLargestOpeningRequest = 60 * kMiB;
constexpr std::uint64_t kWidestRounding = alignof(std::max_align_t);
constexpr std::uint64_t kSafeLengthAlignment = 64;

Sequence then(Sequence first, const Sequence& second) {
  first.insert(first.end(), second.begin(), second.end());
  return normalised(first);
}

Sequence plain_calls() { return reuse_equal_blocks(kPlainSize); }

// Each block follows one of another length.
Sequence small_sizes() {
  Sequence calls;
  for (Slot slot = 0; slot <= kWidestRounding; ++slot)
    calls.push_back({Op::kMalloc, slot, kWidestRounding + slot});
  return calls;
}

Sequence at_an_odd_base() { return then({{Op::kBase, 0, 1}}, plain_calls()); }

Sequence in_a_pool_of(std::uint64_t length) {
  return then({{Op::kLimit, 0, length}}, plain_calls());
}

Sequence after_a_second_init() {
  return then(plain_calls(), {{Op::kInit}, {Op::kMalloc, 0, kPlainSize}});
}

// As large as a heap is sure to have room for.
std::uint64_t large_size(const Contract& contract) {
  return std::min({kLargestOpeningRequest, contract.heap_limit / 5, contract.max_request.value});
}

// Its length can vary, which that of a static array cannot.
bool is_handed_a_pool(const Contract& contract) {
  return contract.has_pool() && contract.min_pool < contract.heap_limit;
}

// Enough equal requests to come as far as the suspect calls did.
std::uint64_t enough_blocks(const Suspicion& suspicion) {
  return std::max(kFewBlocks * kFewBlocks, 2 * suspicion.outcome.granted);
}

// A limit of each request, and not of the heap, leaves room for several blocks of nearly that size.
// At the limit itself a fault is too likely.
std::optional<std::uint64_t> limit_of_each_request(Trials& trials) {
  constexpr std::uint64_t kSeveral = 4;
  const std::optional<std::uint64_t> largest = trials.largest_request();
  if (!largest || trials.blocks_granted(*largest - *largest / 4, kSeveral) != kSeveral)
    return std::nullopt;
  return largest;
}

WeakerValue heap_of(std::uint64_t limit, std::string reading, Sequence witness) {
  return {std::move(reading),
          [limit](Subject& subject) {
            subject.contract.heap_limit.guess(limit);
            subject.contract.min_pool.cap_at(limit);
          },
          {std::move(witness)}};
}

// Small firmware counts its blocks in 16 bits, and a hosted allocator may reserve terabytes.
WeakerValues other_heap_limits(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  WeakerValues values;
  for (const std::uint64_t limit : {64 * kGiB, 4096 * kGiB}) {
    if (contract.grows() && !contract.is_bounded && contract.heap_address == kHighHeapAddress &&
        contract.heap_limit < limit)
      values.push_back(heap_of(limit, "it does not get going in a smaller heap", plain_calls()));
  }
  if (!contract.has_pool()) return values;
  for (const std::uint64_t limit : {kMiB, 128 * kKiB, 32 * kKiB}) {
    if (limit < contract.heap_limit)
      values.push_back(heap_of(limit, "it does not get going in a longer pool", plain_calls()));
  }
  if (!suspicion.is(Kind::kNeedlessNull)) return values;
  Trials& trials = suspicion.trials;
  const std::optional<std::uint64_t> largest = trials.largest_request();
  if (!largest || limit_of_each_request(trials)) return values;
  // One that wastes a share of every pool has no such limit.
  const std::uint64_t limit = std::max(std::bit_ceil(*largest), kPageSize);
  if (limit < contract.heap_limit &&
      trials.blocks_granted(limit / 4, 1, {{Op::kLimit, 0, limit}}) == 1)
    values.push_back(heap_of(limit, "it uses no more of a pool than " + bytes_text(limit),
                             equal_requests(1, *largest + 1)));
  return values;
}

WeakerValues smaller_alignments(const Suspicion& suspicion) {
  if (!suspicion.is(Kind::kMisaligned)) return {};
  // One that rounds its requests to an alignment, or speaks of one, means to keep to it. One that
  // only rounds the sum of a request and its header may do so just to keep its indices short.
  const bool speaks = suspicion.subject.evidence.speaks_of_alignment;
  const std::uint64_t rounding = suspicion.trials.rounding();
  const bool is_meant = std::has_single_bit(rounding) && rounding <= kWidestRounding &&
                        (speaks || suspicion.trials.rounds_requests_to(rounding));
  const std::uint64_t least = std::max<std::uint64_t>(is_meant ? rounding : 1, speaks ? 4 : 1);
  WeakerValues values;
  for (std::uint64_t bytes = suspicion.contract.alignment / 2; bytes >= least; bytes /= 2) {
    values.push_back({bytes == 1 ? "no alignment is stated or attempted"
                                 : fmt::format("no alignment is stated, and it keeps to {}", bytes),
                      [bytes](Subject& subject) {
                        Contract& contract = subject.contract;
                        contract.alignment.guess(bytes);
                        // Nothing would show that it cannot cope with an odd pool.
                        if (bytes > 1 || !contract.has_pool()) return;
                        contract.pool_alignment.guess(kPageSize);
                        contract.length_alignment.guess(kSafeLengthAlignment);
                      },
                      {small_sizes(), equal_requests(kFewBlocks, 1)}});
  }
  return values;
}

WeakerValues aligned_pools(const Suspicion& suspicion) {
  if (!suspicion.contract.has_pool() || suspicion.contract.pool_alignment >= kPageSize) return {};
  return {
      {"it counts on an aligned pool",
       [](Subject& subject) {
         subject.contract.pool_alignment.guess(kPageSize);
         subject.contract.length_alignment.guess(kSafeLengthAlignment);
       },
       {at_an_odd_base(), {{Op::kBase, 0, 1}, {Op::kMemalign, 0, kPlainSize, kWidestRounding}}}}};
}

WeakerValues round_lengths(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  if (!is_handed_a_pool(contract) || contract.length_alignment >= kSafeLengthAlignment) return {};
  return {{"it counts on a pool of a round length",
           [](Subject& subject) { subject.contract.length_alignment.guess(kSafeLengthAlignment); },
           {in_a_pool_of(2 * contract.min_pool + 1)}}};
}

WeakerValues longer_pools(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  WeakerValues values;
  if (!is_handed_a_pool(contract)) return values;
  for (const std::uint64_t least : {64 * kKiB, 256 * kKiB, kMiB}) {
    if (least <= contract.min_pool || least > contract.heap_limit) continue;
    values.push_back({"it counts on a pool of at least " + bytes_text(least),
                      [least](Subject& subject) { subject.contract.min_pool.guess(least); },
                      {in_a_pool_of(contract.min_pool)}});
  }
  return values;
}

// As a buddy system may.
WeakerValues powers_of_two(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  if (!is_handed_a_pool(contract) || contract.power_of_two_length) return {};
  const std::uint64_t length = 3 * std::bit_ceil(contract.min_pool.value);
  return {{"it counts on a pool whose length is a power of two",
           [](Subject& subject) { subject.contract.power_of_two_length.guess(true); },
           {in_a_pool_of(length),
            then({{Op::kLimit, 0, length}}, equal_requests(2 * kFewBlocks, length / kFewBlocks))}}};
}

WeakerValues one_init(const Suspicion& suspicion) {
  if (suspicion.contract.single_init || !contains(suspicion.calls, Op::kInit)) return {};
  // An init that does nothing the second time keeps the old blocks.
  Sequence refills;
  for (std::uint64_t round = 0; round < kFewBlocks; ++round)
    refills = then(refills, {{Op::kMalloc, 0, large_size(suspicion.contract)}, {Op::kInit}});
  return {{suspicion.is(Kind::kInitFailed) ? "it declines a second init"
                                           : "it does not start afresh at a second init",
           [](Subject& subject) { subject.contract.single_init.guess(true); },
           {after_a_second_init(), then(after_a_second_init(), plain_calls()), refills}}};
}

WeakerValues smaller_requests(const Suspicion& suspicion) {
  if (!suspicion.is(Kind::kNeedlessNull)) return {};
  const std::optional<std::uint64_t> largest = limit_of_each_request(suspicion.trials);
  if (!largest || *largest >= suspicion.contract.max_request) return {};
  return {{fmt::format("it grants no request of over {}", counted(*largest, "byte")),
           [largest](Subject& subject) { subject.contract.max_request.guess(*largest); },
           {equal_requests(1, *largest + 1)},
           2 * *largest}};
}

WeakerValues smaller_arguments(const Suspicion& suspicion) {
  if (!is_stopped_on_purpose(suspicion.outcome) || suspicion.outcome.failure->level != Level::kCore)
    return {};
  const std::optional<std::uint64_t> largest = limit_of_each_request(suspicion.trials);
  if (!largest || *largest >= suspicion.contract.size_max()) return {};
  return {{fmt::format("it rules out a size of over {}", counted(*largest, "byte")),
           [largest](Subject& subject) {
             subject.contract.largest_size.guess(*largest);
             subject.contract.max_request.guess(*largest);
           },
           {equal_requests(1, *largest + 1)},
           2 * *largest}};
}

void take_as_bounded(Contract& contract, std::uint64_t bytes, bool commits_later) {
  contract.is_bounded.guess(true);
  if (contract.is_unlimited) return contract.heap_limit.cap_at(bytes);
  // Otherwise there is nothing to refuse it but its start, which no course's driver does.
  contract.supply.can_refuse = commits_later;
  contract.heap_limit.cap_at(std::max(2 * bytes, kPageSize));
  contract.min_pool.value = contract.heap_limit;
}

WeakerValues one_piece_of_memory(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  if (contract.has_fixed_size() || !contract.supply.can_refuse ||
      contract.shape.has_fixed_blocks() ||
      !(suspicion.is(Kind::kNeedlessNull) || suspicion.is(Kind::kBadResult) ||
        is_stopped_on_purpose(suspicion.outcome)))
    return {};
  Trials& trials = suspicion.trials;
  // It is 0 if the heap is the allocator's own data.
  const std::uint64_t piece = trials.run(equal_requests(1, 1)).heap_bytes;
  const std::uint64_t largest = trials.largest_request().value_or(piece);
  const std::uint64_t size =
      piece != 0 ? std::min(piece / kFewBlocks, largest) : largest / kFewBlocks;
  if (size == 0) return {};
  const Sequence filling = equal_requests(enough_blocks(suspicion), size);
  const Outcome full = trials.run(filling);
  const std::uint64_t bytes = piece != 0 ? piece : std::max(largest, full.granted * size);
  // A malloc with so little is broken, but the user of a class or a crate may have chosen it.
  const bool is_too_small =
      bytes < kKiB && !(piece == 0 && suspicion.subject.evidence.has_own_rules);
  if (is_too_small || full.granted == filling.size() ||
      full.heap_bytes > piece + piece / kFewBlocks)
    return {};
  const Outcome refused =
      trials.run({{Op::kMalloc, 0, 1}, {Op::kRefuse, 0, 1}, {Op::kMalloc, 1, size}});
  const bool commits_later =
      refused.out_of_memory_at || (refused.failure && refused.failure->level > Level::kCore);
  return {{piece != 0 ? fmt::format("it takes {} once, and lives on that", bytes_text(bytes))
                      : "it lives on a fixed heap of about " + bytes_text(bytes),
           [=](Subject& subject) { take_as_bounded(subject.contract, bytes, commits_later); },
           {filling, equal_requests(1, 2 * bytes)}}};
}

// One that hands out pages is full after few requests, however small they are.
WeakerValues larger_blocks(const Suspicion& suspicion) {
  if (!suspicion.is(Kind::kNeedlessNull) || !suspicion.contract.has_fixed_size()) return {};
  const std::uint64_t stride = suspicion.trials.smallest_stride();
  if (stride <= suspicion.contract.block_cost) return {};
  Sequence set_up = suspicion.calls;
  std::erase_if(set_up, [](const Call& call) { return call.op != Op::kLimit; });
  return {{"its smallest block takes " + bytes_text(stride),
           [stride](Subject& subject) { subject.contract.block_cost.guess(stride); },
           {then(set_up, equal_requests(enough_blocks(suspicion), 1))}}};
}

// It may keep a table of blocks, or a fixed number of each size.
WeakerValues fewer_blocks(const Suspicion& suspicion) {
  if (!suspicion.is(Kind::kNeedlessNull) ||
      suspicion.outcome.failure->call >= suspicion.calls.size())
    return {};
  const std::uint64_t size = requested_bytes(suspicion.calls[suspicion.outcome.failure->call]);
  const std::uint64_t enough = enough_blocks(suspicion);
  const std::uint64_t count = suspicion.trials.blocks_granted(size, enough);
  const std::uint64_t smallest = suspicion.trials.blocks_granted(1, enough);
  // A heap that can grow has no reason to grant fewer of a larger size.
  const bool is_a_limit =
      suspicion.contract.has_fixed_size() ||
      (count == smallest && suspicion.trials.blocks_granted(2 * size + kKiB, enough) >= count);
  // There may be a free block, with an entry of its own, beside each live one.
  const std::uint64_t most = count / 2;
  if (!is_a_limit || count == enough || smallest < kFewBlocks || most == 0 ||
      most >= suspicion.contract.max_blocks)
    return {};
  return {{fmt::format("it grants only {} of {}", counted(count, "block"), counted(size, "byte")),
           [most](Subject& subject) { subject.contract.max_blocks.guess(most); },
           {equal_requests(count + 1, size)},
           2 * count}};
}

WeakerValues no_size_zero(const Suspicion& suspicion) {
  if (suspicion.contract.no_zero_size || !is_stopped_on_purpose(suspicion.outcome)) return {};
  return {{"it rules out a size of 0",
           [](Subject& subject) { subject.contract.no_zero_size.guess(true); },
           {equal_requests(1, 0),
            {{Op::kCalloc, 0, 0, 1}},
            {{Op::kMalloc, 0, kPlainSize}, {Op::kRealloc, 0, 0}}}}};
}

WeakerValues no_null_pointer(const Suspicion& suspicion) {
  if (suspicion.contract.no_null_block || !is_stopped_on_purpose(suspicion.outcome)) return {};
  return {{"it rules out NULL for a block",
           [](Subject& subject) { subject.contract.no_null_block.guess(true); },
           {{{Op::kMalloc, 0, kPlainSize}, {Op::kFreeNull}}, {{Op::kReallocNull, 0, kPlainSize}}}}};
}

// Its atomics may only be counters.
WeakerValues one_thread(const Suspicion& suspicion) {
  if (!suspicion.contract.threaded || suspicion.subject.evidence.has_lock) return {};
  return {{"it has no lock, and is not for threads",
           [](Subject& subject) {
             subject.contract.threaded.guess(false);
             subject.contract.race_free.value = false;
           },
           {{{Op::kMalloc, 0, kPlainSize},
             {Op::kThread, 0, 2},
             {Op::kMalloc, 1, kPlainSize},
             {Op::kThread, 0, 1},
             {Op::kMalloc, 2, kPlainSize}}}}};
}

// A function that only sounds like a checker may mean anything by its result.
WeakerValues no_checker(const Suspicion& suspicion) {
  if (!suspicion.is(Kind::kHeapCheck)) return {};
  return {{"its checker rejects a heap with one block, and is left out",
           [](Subject& subject) {
             subject.options.no_checker = true;
             subject.has_checker = false;
           },
           {equal_requests(1, kPlainSize)}}};
}

// Preconditions on arguments come first, because in a short pool any failed assertion could be
// mistaken for a lack of room.
constexpr std::array<GuessedTerm, 23> kGuessedTerms{{
    {"frees_in_reverse", frees_in_order},
    {"block_overhead", room_between_blocks},
    {"alignment", larger_least_alignments},
    {"smallest_size", larger_least_sizes},
    {"max_alignment", smaller_largest_alignments},
    {"heap_limit", other_heap_limits},
    {"block_size_step", rounder_block_sizes, true},
    {"alignment", smaller_alignments, true},
    {"check", no_checker, true},
    {"base_alignment", aligned_pools, true},
    {"length_alignment", round_lengths},
    {"min_length", longer_pools},
    {"power_of_two_length", powers_of_two},
    {"single_init", one_init},
    {"no_zero_size", no_size_zero},
    {"no_null_block", no_null_pointer},
    {"max_request", smaller_requests},
    {"largest_size", smaller_arguments},
    {"is_bounded", one_piece_of_memory},
    {"block_cost", larger_blocks},
    {"max_blocks", fewer_blocks},
    {"stops_when_full", a_stop_when_full},
    {"threads", one_thread},
}};

}  // namespace

bool is_stopped_on_purpose(const Outcome& outcome) {
  const std::optional<Failure>& failure = outcome.failure;
  return failure && (failure->kind == Kind::kExit || failure->sign == Sign::kAbort ||
                     failure->sign == Sign::kAssertion);
}

std::span<const GuessedTerm> guessed_terms() { return kGuessedTerms; }

std::vector<Sequence> opening_sequences(const Contract& contract) {
  std::vector<Sequence> all{plain_calls(), small_sizes()};
  if (is_handed_a_pool(contract)) {
    all.insert(all.end(), {at_an_odd_base(), in_a_pool_of(2 * contract.min_pool + 1),
                           in_a_pool_of(contract.min_pool),
                           in_a_pool_of(3 * std::bit_ceil(contract.min_pool.value))});
  }
  if (contract.ops.has(Op::kInit)) all.push_back(after_a_second_init());
  if (contract.ops.has(Op::kBlocks)) {
    for (const std::uint64_t size : {1U, 12U, 24U})
      all.push_back(then({{Op::kBlocks, 0, size, kUsualBlockCount}}, plain_calls()));
  }
  // With no limit, they would be the machine's memory.
  const std::uint64_t large_blocks = contract.is_unlimited ? 1 : kFewBlocks;
  all.insert(all.end(),
             {equal_requests(large_blocks, large_size(contract)), equal_requests(kManyBlocks, 1)});
  return all;
}

}  // namespace heapwright
