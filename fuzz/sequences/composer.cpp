#include "fuzz/sequences/composer.hpp"

#include <algorithm>
#include <bit>

#include "allocator/align.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "runtime/monitor/hints.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::array<std::pair<Op, std::uint64_t>, 4> kArenaLines{
    {{Op::kMark, 10}, {Op::kRewind, 10}, {Op::kReset, 4}, {Op::kDestroy, 2}}};

Call variant_of(Call call, Random& random) {
  if (call.op == Op::kFree) call.op = Op::kFreeSized;
  if (call.op == Op::kMalloc) call.op = random.among({Op::kNew, Op::kNew, Op::kNewNothrow});
  if (call.op == Op::kMemalign && std::has_single_bit(call.extra)) call.op = Op::kNewAligned;
  return call;
}

// Turns some calls into new, delete and the sized frees, and may add trims, sleeps and changes of
// thread. A further call need not be safe for threads.
Sequence with_variants(const Sequence& calls, OpSet ops, Random& random) {
  const std::uint64_t threads =
      ops.has(Op::kThread) && !contains(calls, Op::kCall) && random.percent(25) ? 3 : 0;
  const bool trims = ops.has(Op::kTrim) && random.percent(20);
  const bool sleeps = ops.has(Op::kSleep) && random.percent(20);
  std::vector<Op> origins(slot_count(calls), Op::kMalloc);
  Sequence result;
  for (const Call& call : calls) {
    if (threads != 0 && !sets_heap_up(call) && random.percent(25)) {
      if (random.percent(25)) result.push_back({Op::kThreadExit});
      result.push_back({Op::kThread, 0, random.between(1, threads)});
    }
    if (trims && !sets_heap_up(call) && random.percent(10))
      result.push_back({Op::kTrim, 0, random.below(2) * kPageSize});
    if (sleeps && !sets_heap_up(call) && random.percent(5))
      result.push_back({Op::kSleep, 0, random.up_to_bits(15)});
    Call other = random.percent(call.op == Op::kFree ? 70 : 25) ? variant_of(call, random) : call;
    if (frees_block(other)) other.op = matching_free(origins[call.slot], other.op);
    result.push_back(ops.has(other.op) ? other : call);
    if (requests_memory(call)) origins[call.slot] = result.back().op;
  }
  return result;
}

Sequence emptied_pool(const SearchSpace& space, Random& random) {
  Composer composer(space, random);
  for (std::uint64_t count = random.between(2, 12); count > 0; --count) composer.add_call();
  const Contract& contract = space.contract;
  return between_largest_requests(
      contract.limit_for(contract.min_pool + random.between(4 * kKiB, 64 * kKiB)),
      composer.calls());
}

}  // namespace

Composer::Composer(const SearchSpace& space, Random& random, Slot first_free_slot)
    : space_(space),
      random_(random),
      next_slot_(first_free_slot),
      // Large blocks cost page faults, so few sequences have them.
      size_bits_(random.percent(3) ? random.between(15, 25)
                                   : random.among<std::uint64_t>({5, 6, 7, 9, 10, 12, 13})),
      reuse_percent_(random.among<std::uint64_t>({20, 50, 50, 80, 95})),
      resize_percent_(random.among<std::uint64_t>({0, 10, 25, 50})),
      variant_percent_(random.among<std::uint64_t>({0, 0, 15, 50})) {}

void Composer::append(const Call& call) {
  calls_.push_back(call);
  if (ends_all_blocks(call)) live_.clear();
  if (role_of(call) == Role::kAllocates) live_.push_back(call.slot);
  if (frees_block(call)) std::erase(live_, call.slot);
  if (requests_memory(call) && requested_bytes(call) < kHugeSize)
    sizes_.push_back(requested_bytes(call));
}

// Off by nothing, by a byte, or by what a tag or two and a smallest block take.
std::uint64_t Composer::near(std::uint64_t size) {
  const auto step = random_.among<std::uint64_t>({0, 0, 1, 4, 8, 8, 12, 16, 16, 24, 32, 48});
  const std::uint64_t moved = random_.percent(60) && size > step ? size - step : size + step;
  return moved + (random_.percent(10) ? 1 : 0);
}

std::uint64_t Composer::hinted_size() {
  const std::uint64_t hint = hints.pick(random_.percent(70), random_.bits());
  // Some allocators count in words or granules.
  return random_.percent(40) ? hint
                             : near(hint * random_.among<std::uint64_t>({1, 1, 1, 1, 1, 4, 8, 16}));
}

std::uint64_t Composer::fresh_size() {
  const std::uint64_t size =
      random_.between(1, std::uint64_t{1} << random_.between(size_bits_ / 2 + 1, size_bits_));
  const std::uint64_t power = std::bit_floor(size);
  switch (random_.below(10)) {
    case 0:
    case 1:
      return near(power);
    case 2:
      return near(align_down(
          size, std::max<std::uint64_t>(power / random_.among<std::uint64_t>({2, 4, 8}), 1)));
    case 3:
    case 4:
      return align_up(size, 8);
    case 5:
      return random_.percent(15) ? near(kPageSize * random_.between(1, 2)) : random_.between(1, 40);
    case 6: {
      const std::uint64_t hinted = hinted_size();
      return hinted < 64 * kKiB || random_.percent(10) || size_bits_ > 14 ? hinted : size;
    }
    default:
      return size;
  }
}

std::uint64_t Composer::pick_size() {
  std::uint64_t size = 0;
  if (sizes_.empty() || !random_.percent(reuse_percent_)) {
    size = fresh_size();
  } else if (size = random_.among(sizes_); random_.percent(45)) {
    // Neighbours were mostly allocated one after the other, so their sum fits the merged hole.
    const std::size_t first = random_.below(sizes_.size());
    const std::size_t count =
        std::min(random_.among<std::size_t>({1, 1, 2, 2, 3}), sizes_.size() - first);
    size = 0;
    for (std::size_t index = 0; index < count; ++index)
      size += align_up(sizes_[first + index], 8) + (index > 0 ? 8 : 0);
    // A run of sums must not double its way up to megabytes.
    size = near(size >> size_bits_ > 4 ? sizes_[first] : size);
  }
  return std::clamp<std::uint64_t>(size, 1, space_.largest_ordinary_size());
}

Call Composer::allocation(std::uint64_t size) {
  Call call{Op::kMalloc, next_slot_++, size};
  const bool names_alignment = space_.contract.shape.malloc_takes_alignment && random_.percent(40);
  if (!names_alignment && !random_.percent(variant_percent_)) return call;
  const Op op = names_alignment
                    ? Op::kMemalign
                    : random_.among({Op::kCalloc, Op::kCalloc, Op::kCalloc, Op::kMemalign,
                                     Op::kMemalign, Op::kAlignedAlloc, Op::kPosixMemalign,
                                     random_.among({Op::kValloc, Op::kPvalloc})});
  if (!space_.ops.has(op)) return call;
  call.op = op;
  if (op == Op::kCalloc) {
    call.extra = std::min(size, random_.among<std::uint64_t>({1, 1, 2, 3, 8, size}));
    call.size = size / call.extra;
  } else {
    call.extra = std::uint64_t{8} << random_.below(
                     random_.percent(70) ? 5 : std::max<std::uint64_t>(size_bits_, 15) - 3);
    call.extra = std::min(
        call.extra, std::bit_floor(std::max<std::uint64_t>(space_.largest_ordinary_size(), 8)));
    if (op == Op::kAlignedAlloc || random_.percent(20)) call.size = align_up(size, call.extra);
  }
  return call;
}

Slot Composer::pick_live() { return random_.percent(25) ? live_.back() : random_.among(live_); }

Call Composer::edge_call() {
  const std::uint64_t size_max = space_.contract.size_max();
  const bool can_resize = !live_.empty() && random_.percent(40);
  Call call = can_resize ? Call{Op::kRealloc, pick_live(), pick_size()} : allocation(pick_size());
  switch (random_.below(8)) {
    case 0:
      return {Op::kFreeNull};
    case 1:
      return {Op::kReallocNull, next_slot_++, random_.percent(20) ? 0 : pick_size()};
    case 2:
    case 3:
      call.size = 0;
      return call;
    case 4: {
      const std::uint64_t count =
          random_.percent(50) ? std::uint64_t{2} << random_.below(space_.contract.pointer_bits - 1)
                              : random_.between(2, 1000);
      const bool resizes = can_resize && space_.ops.has(Op::kReallocArray);
      return {resizes ? Op::kReallocArray : Op::kCalloc, resizes ? call.slot : next_slot_++,
              size_max / count + random_.between(1, 3), count};
    }
    case 5:
      if (info(call.op).extra == Extra::kAlignment) {
        call.extra = random_.among<std::uint64_t>(
            {0, 1, 2, 3, 4, 24, 100, kGiB * 2, size_max / 2 + 1, size_max});
        return call;
      }
      [[fallthrough]];
    default:
      call.size =
          random_.among(space_.huge_sizes()) - (random_.percent(30) ? random_.below(64) : 0);
      if (call.op == Op::kCalloc) call.extra = 1;
      return call;
  }
}

void Composer::add_constraint() {
  if (space_.ops.has(Op::kRefuse) && random_.percent(50)) {
    append({Op::kRefuse, 0, random_.percent(70) ? 1 : random_.between(2, 5)});
    return;
  }
  const std::uint64_t limit =
      random_.up_to_bits(std::max<std::uint64_t>(size_bits_ + 4, 15)) +
      (random_.percent(80) ? random_.among<std::uint64_t>({1024, 4096, 8192}) : 0);
  // An allocator that starts with a large chunk only gets going under a limit above that.
  append({Op::kLimit, 0,
          limit + space_.contract.min_pool +
              (random_.percent(10) ? hints.pick(true, random_.bits()) : 0)});
}

void Composer::add_call() {
  if (space_.level == Level::kEdge && random_.percent(10)) return append(edge_call());
  if (space_.level >= Level::kExhaustion && !space_.contract.has_pool() && random_.percent(5))
    return add_constraint();
  if (random_.below(150) == 0) return append({Op::kInit});
  if (space_.ops.has(Op::kCall) && random_.percent(10))
    return append({Op::kCall, 0, pick_size(), random_.between(1, kMaxFurtherCalls)});
  if (space_.ops.has(Op::kResizePool) && random_.percent(4))
    return append({Op::kResizePool, 0, space_.contract.min_pool + random_.up_to_bits(18)});
  for (const auto& [op, percent] : kArenaLines) {
    if (space_.ops.has(op) && random_.percent(percent)) return append({op});
  }
  if (live_.empty()) return append(allocation(pick_size()));
  for (const Op op : kZeroingResizes) {
    if (space_.ops.has(op) && random_.percent(resize_percent_ / 2))
      return append({op, pick_live(), pick_size(), 1});
  }
  if (space_.ops.has(Op::kRealloc) && random_.percent(resize_percent_)) {
    const bool as_array = space_.ops.has(Op::kReallocArray) && random_.percent(10);
    return append(as_array ? Call{Op::kReallocArray, pick_live(), pick_size() / 4 + 1, 4}
                           : Call{Op::kRealloc, pick_live(), pick_size()});
  }
  if (random_.percent(live_.size() < 3 ? 20 : 48)) return append({Op::kFree, pick_live()});
  append(allocation(pick_size()));
}

void Composer::add_run(std::uint64_t length) {
  if (live_.size() < 4 || random_.percent(live_.size() < length ? 70 : 25)) {
    const std::uint64_t first = pick_size();
    const std::uint64_t second = random_.percent(50) ? first : pick_size();
    const auto growth = random_.among<std::uint64_t>({0, 0, 0, 8, 16});
    // Hundreds of large blocks would only measure the kernel.
    length = std::min(length, 4 * kMiB / std::max(first, second) + 3);
    for (std::uint64_t index = 0; index < length; ++index) {
      append(allocation((index % 2 == 0 ? first : second) + index * growth));
    }
    return;
  }
  std::vector<Slot> victims;
  const auto stride = random_.among<std::size_t>({1, 2, 2, 2, 3});
  for (std::size_t index = random_.below(stride); index < live_.size(); index += stride)
    victims.push_back(live_[index]);
  const std::uint64_t order = random_.below(3);
  if (order == 0) std::ranges::reverse(victims);
  for (std::size_t index = 0; index < std::min<std::size_t>(victims.size(), length); ++index) {
    if (order == 1) std::swap(victims[index], victims[random_.between(index, victims.size() - 1)]);
    append({Op::kFree, victims[index]});
  }
}

Sequence random_sequence(const SearchSpace& space, Random& random, std::uint64_t length) {
  if (length == 0)
    length = random.between(2, random.percent(2) ? 1200 : random.percent(25) ? 100 : 20);
  Composer composer(space, random);
  if (space.ops.has(Op::kDirt) && random.percent(5))
    composer.append({Op::kDirt, 0, random.among(kOtherDirt)});
  if (space.ops.has(Op::kBase) && random.percent(30))
    composer.append({Op::kBase, 0, random.up_to_bits(random.percent(80) ? 7 : 12)});
  if (space.ops.has(Op::kBlocks) && random.percent(80))
    composer.append(
        {Op::kBlocks, 0, random.up_to_bits(random.percent(80) ? 6 : 10), random.up_to_bits(7)});
  if (space.ops.has(Op::kPlace) && random.percent(2))
    composer.append({Op::kPlace, 0, random.bits() & UINT32_MAX});
  if (space.ops.has(Op::kAlignMappings) && random.percent(2))
    composer.append({Op::kAlignMappings, 0, std::uint64_t{1} << random.between(13, 22)});
  if (space.contract.has_pool() && space.level == Level::kExhaustion && random.percent(10))
    return space.confine(joined(composer.calls(), emptied_pool(space, random)));
  if (space.contract.has_pool()) {
    if (space.level > Level::kCore) {
      composer.add_constraint();
    } else if (random.percent(90)) {
      const std::uint64_t least = std::max(space.contract.pool_overhead(), 4 * kKiB);
      composer.append({Op::kLimit, 0, space.contract.min_pool + random.between(least, 4 * least)});
    }
  } else if (space.level == Level::kExhaustion && random.percent(50)) {
    composer.add_constraint();
  }
  const auto run_percent = random.among<std::uint64_t>({0, 10, 10, 60});
  while (composer.calls().size() < length) {
    if (random.percent(run_percent)) {
      composer.add_run(random.between(2, length / 2 + 2));
    } else {
      composer.add_call();
    }
  }
  return space.confine(random.percent(70) ? composer.calls()
                                          : with_variants(composer.calls(), space.ops, random));
}

}  // namespace heapwright
