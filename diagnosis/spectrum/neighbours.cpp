#include "diagnosis/spectrum/neighbours.hpp"

#include <algorithm>

#include "fuzz/sequences/composer.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "traces/sequence.hpp"

namespace heapwright {

// They keep the example's setup, since the length of a pool decides what a run costs.
Sequence Neighbours::random_calls() {
  const Sequence& example = example_.calls;
  SearchSpace plain = space_;
  plain.level = Level::kCore;
  Sequence calls = random_sequence(
      plain, random_, random_.between(3, std::min<std::size_t>(example.size(), 30) + 12));
  std::erase_if(calls, [](const Call& call) { return role_of(call) == Role::kControls; });
  const auto end_of_setup = std::ranges::find_if(example, [](const Call& call) {
    return role_of(call) != Role::kControls || call.op == Op::kRepeat;
  });
  calls.insert(calls.begin(), example.begin(), end_of_setup);
  return calls;
}

// An edge case that the example lacks is likely to meet a fault of its own.
bool Neighbours::is_foreign_edge_case(const Call& call) const {
  const Edge edge = edge_of(call, space_.contract.size_max());
  return edge != Edge::kNone && std::ranges::none_of(example_.calls, [&](const Call& own) {
           return own.op == call.op && edge_of(own, space_.contract.size_max()) == edge;
         });
}

// Damage often lies unseen until the blocks beside it are freed and the memory is used again.
void Neighbours::add_aftermath(Sequence& calls) {
  std::vector<Call> again;
  std::vector<Slot> slots;
  for (const Call& call : calls) {
    if (role_of(call) == Role::kAllocates) slots.push_back(call.slot);
    if (requests_memory(call) && requested_bytes(call) - 1 < kMiB)
      again.push_back({Op::kMalloc, 0, requested_bytes(call)});
  }
  for (std::size_t left = slots.size(); left > 0; --left) {
    std::swap(slots[random_.below(left)], slots[left - 1]);
    if (random_.percent(80)) calls.push_back({Op::kFree, slots[left - 1]});
  }
  for (std::size_t count = 0; count < std::min<std::size_t>(again.size() + 2, 8) && !again.empty();
       ++count)
    calls.push_back(random_.among(again));
}

// A fault at the end of a pool shows only with some starts, lengths and block sizes. Those next to
// them tell a repair that counts rightly from one that only leaves a margin.
void Neighbours::vary_pool(Sequence& calls) {
  const std::uint64_t step = random_.between(1, sizeof(void*) - 1);
  for (Call& call : calls) {
    if (call.op == Op::kBase && random_.percent(30)) call.size = 0;
    if ((call.op == Op::kLimit || call.op == Op::kBlocks) && random_.percent(60)) call.size += step;
  }
}

// The same story with larger blocks and alignments exposes a repair that only suits the example's
// numbers.
void Neighbours::scale_sizes(Sequence& calls) {
  const std::uint64_t factor = 1 + random_.up_to_bits(5);
  const std::uint64_t more = random_.percent(50) ? 0 : 16 * random_.up_to_bits(5);
  for (Call& call : calls) {
    if (requests_memory(call) && requested_bytes(call) - 1 < kMiB)
      call.size = call.size * factor + more;
    if (info(call.op).extra == Extra::kAlignment && call.extra < kPageSize)
      call.extra <<= random_.below(3);
  }
}

Sequence Neighbours::sample() {
  Sequence calls = example_.calls;
  if (space_.contract.has_pool() && contains(calls, Op::kBase) && random_.percent(30)) {
    vary_pool(calls);
  } else if (random_.percent(10)) {
    scale_sizes(calls);
  } else if (random_.percent(35)) {
    calls = random_calls();
  } else {
    for (std::uint64_t edits = random_.between(1, 3); edits > 0; --edits)
      calls = mutate(calls, space_, random_);
  }
  const std::uint64_t affordable =
      space_.level == Level::kCore ? 4 * peak_live_bytes(example_.calls) + 64 * kKiB : UINT64_MAX;
  std::erase_if(calls, [&](const Call& call) {
    return (requests_memory(call) && requested_bytes(call) > affordable) ||
           call.op == Op::kRepeat || call.op == Op::kThreads || is_foreign_edge_case(call);
  });
  const bool repeats = contains(example_.calls, Op::kRepeat);
  if (repeats) {
    calls.push_back({Op::kRepeat});
  } else if (random_.percent(60)) {
    add_aftermath(calls);
  }
  calls = space_.confine(calls);
  // A sequence that is too costly to be repeated would pass whatever it loses.
  return calls != example_.calls && contains(calls, Op::kRepeat) == repeats ? calls : Sequence{};
}

Neighbours::Result Neighbours::classify(const Outcome& outcome) const {
  if (!outcome.complete) return Result::kUnusable;
  if (!outcome.failure) return Result::kPasses;
  if (outcome.failure->level != example_.failure.level) return Result::kUnusable;
  return is_same_fault(*outcome.failure, example_.failure) ? Result::kFailsAlike
                                                           : Result::kFailsOtherwise;
}

}  // namespace heapwright
