#include "subjects/guesses/shape_values.hpp"

#include <fmt/core.h>

#include "support/text.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kPlainBytes = 24;
constexpr std::uint64_t kWidestStep = 64;

// The call that failed, or a plain request if none did.
Call failing_call(const Suspicion& suspicion) {
  const std::optional<Failure>& failure = suspicion.outcome.failure;
  return failure && failure->call < suspicion.calls.size() ? suspicion.calls[failure->call]
                                                           : Call{Op::kMalloc, 0, kPlainBytes};
}

Sequence after(Sequence lines, const Sequence& calls) {
  lines.insert(lines.end(), calls.begin(), calls.end());
  return lines;
}

// The heap that the suspect calls had, filled with requests of one size.
Sequence filling(const Suspicion& suspicion, std::uint64_t size) {
  Sequence lines = suspicion.calls;
  std::erase_if(lines, [](const Call& line) { return !sets_heap_up(line); });
  const std::uint64_t bytes = 2 * (suspicion.outcome.peak_bytes + size);
  const std::uint64_t count =
      2 * suspicion.outcome.granted +
      std::min(bytes / std::max<std::uint64_t>(size, 1), kMostBlocksOfAPool);
  return after(lines, equal_requests(count + 2, size));
}

}  // namespace

WeakerValues larger_least_alignments(const Suspicion& suspicion) {
  WeakerValues values;
  if (!suspicion.contract.shape.malloc_takes_alignment || suspicion.is(Kind::kMisaligned))
    return values;
  for (const std::uint64_t least : {4U, 8U, 16U}) {
    if (least <= suspicion.contract.alignment) continue;
    values.push_back({fmt::format("it counts on an alignment of at least {}", least),
                      [least](Subject& subject) { subject.contract.alignment.guess(least); },
                      {equal_requests(1, kPlainBytes), reuse_equal_blocks(kPlainBytes)}});
  }
  return values;
}

WeakerValues larger_least_sizes(const Suspicion& suspicion) {
  if (!suspicion.subject.evidence.has_own_rules || !is_stopped_on_purpose(suspicion.outcome))
    return {};
  for (std::uint64_t least = 1; least <= kWidestStep; ++least) {
    if (suspicion.trials.blocks_granted(least, 1) == 0) continue;
    if (least <= std::max<std::uint64_t>(suspicion.contract.shape.smallest_size, 1)) break;
    return {{fmt::format("it rules out a size of under {}", counted(least, "byte")),
             [least](Subject& subject) { subject.contract.shape.smallest_size.guess(least); },
             {equal_requests(1, least - 1)}}};
  }
  return {};
}

WeakerValues smaller_largest_alignments(const Suspicion& suspicion) {
  const std::uint64_t asked = requested_alignment(failing_call(suspicion));
  if (!suspicion.contract.shape.no_bad_alignment ||
      !(is_stopped_on_purpose(suspicion.outcome) || suspicion.is(Kind::kNeedlessNull)))
    return {};
  for (std::uint64_t most = suspicion.contract.alignment; most < asked; most *= 2) {
    const Sequence witness{{Op::kMemalign, 0, kPlainBytes, 2 * most}};
    const Outcome outcome = suspicion.trials.run(witness);
    if (outcome.granted != 0) continue;
    return {{fmt::format("it rules out an alignment of over {}", most),
             [most](Subject& subject) { subject.contract.shape.max_alignment.guess(most); },
             {witness},
             2 * most}};
  }
  return {};
}

// A free block often has to hold a link, and the next block has to be aligned.
WeakerValues rounder_block_sizes(const Suspicion& suspicion) {
  WeakerValues values;
  const ShapeTerms& shape = suspicion.contract.shape;
  if (!shape.takes_block_size) return values;
  for (std::uint64_t step = sizeof(void*); step <= kWidestStep; step *= 2) {
    if (step <= shape.block_size_step) continue;
    WeakerValue& value = values.emplace_back(WeakerValue{
        fmt::format("it counts on a block size that is a multiple of {}", step),
        [step](Subject& subject) { subject.contract.shape.block_size_step.guess(step); },
        {}});
    for (const std::uint64_t size : {step / 2, step + step / 2, std::uint64_t{1}})
      value.witnesses.push_back(
          after({{Op::kBlocks, 0, size, kUsualBlockCount}}, reuse_equal_blocks(size)));
  }
  return values;
}

// Its blocks lie further apart than their size, so the count that it is told takes a longer pool.
WeakerValues room_between_blocks(const Suspicion& suspicion) {
  const Contract& contract = suspicion.contract;
  if (!contract.shape.takes_block_count || !contract.has_pool()) return {};
  const std::uint64_t size = contract.shape.usual_blocks().size;
  const Sequence shortest{{Op::kLimit, 0, contract.min_pool}};
  for (std::uint64_t overhead = sizeof(void*); overhead <= kWidestStep; overhead *= 2) {
    Subject roomy = suspicion.subject;
    roomy.contract.shape.block_overhead.guess(overhead);
    const std::uint64_t stride = Trials(roomy).smallest_stride();
    if (stride <= size + contract.shape.block_overhead || stride > size + overhead) continue;
    return {
        {fmt::format("each block takes {} more than its size", bytes_text(stride - size)),
         [overhead](Subject& subject) { subject.contract.shape.block_overhead.guess(overhead); },
         {after(shortest, equal_requests(contract.min_pool / size, size))}}};
  }
  return {};
}

WeakerValues frees_in_order(const Suspicion& suspicion) {
  if (!suspicion.subject.evidence.has_own_rules || suspicion.contract.shape.frees_in_reverse ||
      !is_stopped_on_purpose(suspicion.outcome) || !frees_block(failing_call(suspicion)))
    return {};
  const Sequence two = equal_requests(2, kPlainBytes);
  if (suspicion.trials.run(after(two, {{Op::kFree, 1}, {Op::kFree, 0}})).failure) return {};
  return {{"it lets only its newest block be freed",
           [](Subject& subject) { subject.contract.shape.frees_in_reverse.guess(true); },
           {after(two, {{Op::kFree, 0}})}}};
}

WeakerValues a_stop_when_full(const Suspicion& suspicion) {
  if (!suspicion.subject.evidence.has_own_rules || suspicion.contract.shape.stops_when_full ||
      !is_stopped_on_purpose(suspicion.outcome) || suspicion.outcome.failure->level == Level::kCore)
    return {};
  const Call call = failing_call(suspicion);
  if (frees_block(call)) return {};
  return {{"it stops the program when it has no memory for a request",
           [](Subject& subject) { subject.contract.shape.stops_when_full.guess(true); },
           {filling(suspicion, std::max<std::uint64_t>(requested_bytes(call), 1))}}};
}

}  // namespace heapwright
