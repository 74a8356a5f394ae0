#include "fuzz/shrinking/shrinker.hpp"

#include <algorithm>
#include <bit>
#include <tuple>

#include "checker/contract/lifetimes.hpp"
#include "fuzz/shrinking/steering.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxLengthForPairs = 40;
constexpr std::size_t kMostChunksAtFirst = 64;
// Up to here, trying to remove each call by itself takes no longer than the passes in bulk.
constexpr std::size_t kLongestForSingleCalls = 256;
constexpr std::size_t kMaxUnrolledCalls = 100'000;
// Of the huge sizes, these are the ones that a reader knows at sight.
constexpr std::array<std::uint64_t, 7> kFamiliarHugeSizes{
    UINT64_MAX, UINT32_MAX, 2 * kGiB, 4 * kGiB, 4 * kGiB + 8, UINT64_MAX / 2 + 1, UINT64_MAX - 16};

std::uint64_t weight_of(std::uint64_t size) {
  // Size 0 is an edge case, so it is less plain than any ordinary size.
  if (size < kHugeSize) return size == 0 ? kHugeSize : size;
  const auto* familiar = std::ranges::find(kFamiliarHugeSizes, size);
  return 2 * kHugeSize + static_cast<std::uint64_t>(familiar - kFamiliarHugeSizes.begin());
}

// A block that a failed realloc has freed is the cause of whatever damage comes after. But any
// damage can also hit a block whose realloc failed, and then shows without that.
bool may_replace(const Failure& known, const Failure& other) {
  return is_same_fault(known, other) ||
         (is_symptom_of_damage(known.kind) && other.kind == Kind::kFailedRealloc) ||
         (is_symptom_of_damage(other.kind) && known.kind == Kind::kFailedRealloc &&
          other.level < known.level);
}

// A total order with no endless descent, so that shrinking ends.
auto complexity_of(const Counterexample& example) {
  std::size_t unusual_calls = 0;
  std::uint64_t weight = 0;
  for (const Call& call : example.calls) {
    if (call.op != Op::kMalloc && call.op != Op::kFree)
      unusual_calls += call.op == Op::kRealloc ? 1 : 2;
    if (info(call.op).extra == Extra::kAlignment && call.op != Op::kMemalign) ++weight;
    if (info(call.op).has_size) weight += weight_of(call.size);
    if (info(call.op).extra != Extra::kNone) weight += weight_of(call.extra);
  }
  // A call that only stands in for malloc and free would hide that the cause lies in those.
  return std::tuple(example.failure.level, example.failure.round != 0,
                    example.calls.size() + unusual_calls, unusual_calls, weight);
}

}  // namespace

Shrinker::Shrinker(Counterexample start, const SearchSpace& space, Run run,
                   std::function<bool()> may_go_on)
    : best_(std::move(start)),
      space_(space),
      ops_(space.ops),
      run_(std::move(run)),
      may_go_on_(std::move(may_go_on)) {
  best_.calls.resize(std::min(length(), best_.failure.call + 1));
  for (const Call& call : best_.calls) ops_.add(call.op);
}

bool Shrinker::try_calls(const Sequence& calls) {
  if (!may_go_on_()) return false;
  Counterexample candidate{normalised(calls), {}};
  if (std::erase_if(candidate.calls, [this](const Call& call) { return !ops_.has(call.op); }) > 0)
    candidate.calls = normalised(candidate.calls);
  if (space_.contract.changes_calls())
    candidate.calls = as_played(space_.contract, candidate.calls);
  if (candidate.calls == best_.calls) return false;
  std::optional<Failure> failure = run_(candidate.calls);
  if (!failure || !may_replace(best_.failure, *failure)) return false;
  candidate.calls.resize(std::min(candidate.calls.size(), failure->call + 1));
  candidate.failure = std::move(*failure);
  if (complexity_of(candidate) >= complexity_of(best_)) return false;
  best_ = std::move(candidate);
  return true;
}

bool Shrinker::try_replacing(std::size_t index, std::size_t count, const Sequence& replacement) {
  if (index >= length() || !may_go_on_()) return false;
  const Sequence rest = part(std::min(index + count, length()), length());
  return try_calls(joined(joined(part(0, index), replacement), rest));
}

// A fault that a later round merely ran into is clearer with the rounds written out.
void Shrinker::unroll_repeat() {
  if (best_.calls.empty() || best_.calls.back().op != Op::kRepeat ||
      best_.failure.kind == Kind::kUnboundedGrowth)
    return;
  const Sequence once(best_.calls.begin(), best_.calls.end() - 1);
  Sequence frees;
  for (Slot slot = 0; slot < slot_count(once); ++slot) frees.push_back({Op::kFree, slot});
  Sequence calls;
  for (std::size_t round = 0; round <= best_.failure.round && calls.size() < kMaxUnrolledCalls;
       ++round) {
    std::copy_if(once.begin(), once.end(), std::back_inserter(calls), [round](const Call& call) {
      return round == 0 || role_of(call) != Role::kControls;
    });
    calls.insert(calls.end(), frees.begin(), frees.end());
  }
  try_calls(calls);
}

void Shrinker::remove_calls() {
  unroll_repeat();
  if (length() > kLongestForSingleCalls) shrink_in_bulk();
  for (std::size_t before = SIZE_MAX; length() < before;) {
    before = length();
    for (std::size_t chunk = std::bit_floor(length()); chunk >= 1; chunk /= 2) {
      // Each call of a long sequence that is tried by itself costs a run of all the others.
      if (length() / chunk > kMostChunksAtFirst && !std::exchange(has_tried_long_, true))
        shrink_long();
      for (std::size_t index = 0; index < length();) {
        if (!try_replacing(index, chunk, {})) index += chunk;
      }
    }
  }
}

void Shrinker::remove_pairs() {
  for (std::size_t first = 0; first < length() && length() <= kMaxLengthForPairs; ++first) {
    for (std::size_t second = first + 1; second < length(); ++second) {
      Sequence calls = best_.calls;
      calls.erase(calls.begin() + static_cast<std::ptrdiff_t>(second));
      calls.erase(calls.begin() + static_cast<std::ptrdiff_t>(first));
      try_calls(calls);
    }
  }
}

// Many calls are needed only for the room that they take, and one larger block takes the same.
void Shrinker::merge_allocations() {
  for (std::size_t index = 0; index + 1 < length(); ++index) {
    for (const std::uint64_t overhead : {8U, 16U, 0U, 24U, 32U}) {
      const Call first = best_.calls[index];
      const Call second = best_.calls[index + 1];
      if (first.op != Op::kMalloc || second.op != Op::kMalloc ||
          std::max(first.size, second.size) >= kHugeSize)
        break;
      const std::uint64_t size = first.size + second.size + overhead;
      if (try_replacing(index, 2, {{Op::kMalloc, first.slot, size}}) ||
          try_replacing(index, 2, {{Op::kMalloc, second.slot, size}})) {
        --index;
        break;
      }
    }
  }
}

void Shrinker::simplify_call(std::size_t index) {
  const Call call = best_.calls[index];
  if (!requests_memory(call) || call.op == Op::kMalloc || !may_go_on_()) return;
  const std::uint64_t bytes = std::min(requested_bytes(call), space_.contract.size_max());
  const Call plain{Op::kMalloc, call.slot, bytes};
  if (role_of(call) == Role::kAllocates) {
    if (try_replacing(index, 1, {plain})) return;
    if (info(call.op).extra != Extra::kAlignment) return;
    if (ops_.has(Op::kMemalign))
      try_replacing(index, 1, {{Op::kMemalign, call.slot, call.size, call.extra}});
    // An aligned call may only be there for the gap that it leaves, or the growth that it needs.
    if (std::max(bytes, call.extra) < kHugeSize)
      try_replacing(index, 1, {{Op::kMalloc, call.slot, bytes + call.extra}});
    return;
  }
  if (try_replacing(index, 1, {{Op::kFree, call.slot}}) || try_replacing(index, 1, {plain}) ||
      try_replacing(index, 1, {{Op::kRealloc, call.slot, bytes}}) ||
      try_replacing(index, 1, {{Op::kFree, call.slot}, plain})) {
    return;
  }
  // As realloc moves a block: the new one first, and then the old one goes.
  Sequence calls = best_.calls;
  const auto moved = static_cast<Slot>(slot_count(calls));
  for (std::size_t later = index + 1; later < calls.size(); ++later) {
    if (calls[later].slot == call.slot) calls[later].slot = moved;
  }
  calls[index] = {Op::kFree, call.slot};
  calls.insert(calls.begin() + static_cast<std::ptrdiff_t>(index), {Op::kMalloc, moved, bytes});
  try_calls(calls);
}

bool Shrinker::try_size(std::size_t index, std::uint64_t size, bool with_equals) {
  if (index >= length() || size > space_.contract.size_max() ||
      weight_of(size) >= weight_of(best_.calls[index].size))
    return false;
  Sequence calls = best_.calls;
  const std::uint64_t old_size = calls[index].size;
  for (Call& call : calls) {
    if (&call == &calls[index] || (with_equals && requests_memory(call) && call.size == old_size))
      call.size = size;
  }
  return try_calls(calls);
}

void Shrinker::lower_size(std::size_t index, bool with_equals) {
  if (index >= length() || !info(best_.calls[index].op).has_size || !may_go_on_()) return;
  if (best_.calls[index].op == Op::kDirt) return;
  const std::uint64_t old_size = best_.calls[index].size;
  const auto is_equal = [&](const Call& call) { return call.size == old_size; };
  if (with_equals && std::ranges::count_if(best_.calls, is_equal) < 2) return;

  for (const std::uint64_t size : {1U, 8U, 16U, 24U, 32U, 64U}) {
    if (try_size(index, size, with_equals)) return;
  }
  if (old_size >= kHugeSize) {
    // A size that is merely too large for the heap would show a fault of a lower level.
    for (const std::uint64_t size : {8 * kKiB, kMiB, space_.contract.heap_limit + 1}) {
      if (size < kHugeSize && try_size(index, size, with_equals)) return;
    }
    for (const std::uint64_t size : kFamiliarHugeSizes) try_size(index, size, with_equals);
    return;
  }
  // Taking off powers of two, largest first, keeps the low bits that an exact fit depends on.
  for (std::uint64_t step = std::bit_floor(old_size); step >= 1 && index < length(); step /= 2) {
    if (best_.calls[index].size > step)
      try_size(index, best_.calls[index].size - step, with_equals);
  }
}

void Shrinker::lower_extra(std::size_t index) {
  if (index >= length()) return;
  Call call = best_.calls[index];
  if (info(call.op).extra == Extra::kCount && requested_bytes(call) < space_.contract.size_max()) {
    try_replacing(index, 1, {{call.op, call.slot, requested_bytes(call), 1}});
  }
  if (edge_of(call, space_.contract.size_max()) == Edge::kOverflow) {
    for (const std::uint64_t over : {1U, 9U}) {
      if (try_replacing(index, 1, {{call.op, call.slot, space_.contract.size_max() / 2 + over, 2}}))
        return;
    }
  }
  for (std::uint64_t count = 1; call.op == Op::kBlocks && count < call.extra; count *= 2) {
    if (try_replacing(index, 1, {{call.op, 0, call.size, count}})) return;
  }
  if (info(call.op).extra != Extra::kAlignment) return;
  const std::uint64_t old_alignment = call.extra;
  for (call.extra = 8; weight_of(call.extra) < std::min(weight_of(old_alignment), kMiB);
       call.extra *= 2) {
    if (try_replacing(index, 1, {call})) return;
  }
}

void Shrinker::shrink() {
  for (Sequence before; before != best_.calls && may_go_on_();) {
    before = best_.calls;
    remove_calls();
    shrink_long();
    for (std::size_t index = 0; index < length(); ++index) simplify_call(index);
    merge_allocations();
    for (std::size_t index = 0; index < length(); ++index) {
      lower_extra(index);
      lower_size(index, true);
      lower_size(index, false);
    }
    remove_pairs();
    shrink_schedule();
  }
}

void Shrinker::perturb(unsigned attempts) {
  Random random(length());
  for (unsigned attempt = 0; attempt < attempts && length() > 2 && may_go_on_(); ++attempt) {
    SearchSpace space = space_;
    space.level = best_.failure.level;
    // Another function may have a fault of its own, which would be shorter and hide this one.
    OpSet ops = special_ops_in(best_.calls);
    for (const Op op : {Op::kMalloc, Op::kFree, Op::kLimit, Op::kRefuse}) ops.add(op);
    space.ops = OpSet(space.ops.bits() & ops.bits());
    Sequence calls = best_.calls;
    calls.erase(calls.begin() + static_cast<std::ptrdiff_t>(random.below(calls.size())));
    for (std::uint64_t edits = random.between(1, 2); edits > 0; --edits)
      calls = mutate(calls, space, random);
    if (calls.size() <= length() + 1 && !contains(calls, Op::kRepeat) && try_calls(calls)) shrink();
  }
}

}  // namespace heapwright
