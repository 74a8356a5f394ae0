#include "fuzz/sequences/library_calls.hpp"

#include <algorithm>
#include <bit>

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::array<std::uint64_t, 9> kSizes{24,     200,     1000,     4000,     16000,
                                              60'000, 300'000, 5 * kMiB, 40 * kMiB};
// The more that a round loses, the sooner a leak is proven, and threads cache up to some KiB.
constexpr std::array<std::uint64_t, 2> kCachedSizes{4000, 1000};

Call on_thread(std::uint64_t thread) { return {Op::kThread, 0, thread}; }

class LibrarySweep {
 public:
  LibrarySweep(const SearchSpace& space, const SequenceSink& sink) : space_(space), sink_(sink) {}

  void core() {
    for (const std::uint64_t size : kCachedSizes) threads_come_and_go(size);
    for (const std::uint64_t size : kSizes) {
      emit({{Op::kMalloc, 0, size}, {Op::kRepeat}});
      if (size <= 60'000)
        emit({{Op::kMalloc, 0, size}, {Op::kRealloc, 0, 40 * size}, {Op::kRepeat}});
      if (size <= 60'000)
        emit({{Op::kMalloc, 0, 40 * size}, {Op::kRealloc, 0, size}, {Op::kRepeat}});
      emit({{Op::kMemalign, 0, size, 64 * kKiB}, {Op::kRepeat}});
      resize_aligned(size);
      if (std::count(kCachedSizes.begin(), kCachedSizes.end(), size) == 0)
        threads_come_and_go(size);
    }
    for (std::uint64_t size = 1; size <= 4 * kMiB; size += size < 160 ? 1 : size / 9)
      every_free(size);
  }

  void exhaustion() {
    for (const std::uint64_t size : kSizes) {
      for (const Call& shortage : shortages()) {
        for (const Call& call : {Call{Op::kMalloc, 1, size}, Call{Op::kRealloc, 0, 2 * size},
                                 Call{Op::kRealloc, 0, size / 3}, Call{Op::kFree, 0},
                                 Call{Op::kPosixMemalign, 1, size, 4 * kMiB},
                                 Call{Op::kNew, 1, size}, Call{Op::kNewNothrow, 1, size}}) {
          if (!space_.ops.has(call.op)) continue;
          emit({{Op::kMalloc, 0, size},
                shortage,
                call,
                {Op::kMalloc, 2, size},
                {Op::kFree, 0},
                {Op::kCalloc, 3, std::min(size, 5 * kMiB), 1},
                {Op::kFree, 1},
                {Op::kFree, 2}});
        }
        emit({shortage, {Op::kMalloc, 0, size}, {Op::kMalloc, 1, size}, {Op::kFree, 0}});
        if (shortage.op == Op::kRefuse) emit({shortage, {Op::kMalloc, 0, size}, {Op::kRepeat}});
        if (!space_.ops.has(Op::kThread)) continue;
        emit({{Op::kMalloc, 0, size},
              shortage,
              on_thread(2),
              {Op::kMalloc, 1, size},
              {Op::kFree, 0},
              {Op::kThreadExit},
              on_thread(3),
              {Op::kFree, 1},
              {Op::kMalloc, 2, size}});
      }
    }
  }

  void edge() {
    for (const Op op : {Op::kNew, Op::kNewNothrow, Op::kNewAligned}) {
      if (!space_.ops.has(op)) continue;
      for (const std::uint64_t size : {0UL, UINT64_MAX, UINT64_MAX - 64, UINT64_MAX / 2 + 1})
        emit({{op, 0, size, 64}, {op, 1, size, 64}, {Op::kDeleteSized, 0}, {Op::kDelete, 1}});
    }
    emit({{Op::kMalloc, 0, 0}, {Op::kFreeSized, 0}, {Op::kMalloc, 1, 0}});
  }

 private:
  void emit(const Sequence& calls) { stopped_ = stopped_ || !sink_(space_.confine(calls)); }

  static Sequence shortages() {
    return {{Op::kRefuse, 0, 1}, {Op::kRefuse, 0, 2}, {Op::kRefuse, 0, 3},
            {Op::kRefuse, 0, 4}, {Op::kLimit, 0, 0},  {Op::kLimit, 0, kMiB}};
  }

  // A block that is freed as the wrong size comes back for a request that it is too short for.
  void every_free(std::uint64_t size) {
    const std::uint64_t alignment = std::min(std::bit_ceil(size) * 4, 64 * kKiB) * 8;
    const std::uint64_t padded = (size + alignment - 1) / alignment * alignment;
    for (const Call& call :
         {Call{Op::kMalloc, 0, size}, Call{Op::kAlignedAlloc, 0, padded, alignment},
          Call{Op::kNew, 0, size}, Call{Op::kNewAligned, 0, size, alignment}}) {
      const Op sized = matching_free(call.op, Op::kFreeSized);
      if (!space_.ops.has(call.op) || (!is_new(call.op) && !space_.ops.has(sized))) continue;
      Call second = call;
      second.slot = 1;
      emit({call,
            second,
            {sized, 0},
            {Op::kMalloc, 2, size + 16},
            {Op::kMalloc, 3, 2 * size},
            call,
            {Op::kFree, 1},
            {Op::kTrim},
            {Op::kMalloc, 4, size},
            {Op::kFree, 0}});
    }
  }

  // An aligned block need not start where realloc expects it in its mapping.
  void resize_aligned(std::uint64_t size) {
    for (const std::uint64_t alignment : {std::uint64_t{256}, 4 * kKiB, 64 * kKiB}) {
      for (const std::uint64_t resized : {2 * size, size / 3})
        emit({{Op::kMemalign, 0, size, alignment}, {Op::kRealloc, 0, resized}, {Op::kFree, 0}});
    }
  }

  void threads_come_and_go(std::uint64_t size) {
    if (!space_.ops.has(Op::kThread)) return;
    const auto blocks = static_cast<Slot>(std::clamp<std::uint64_t>(64 * kKiB / size, 1, 16));
    for (const std::uint64_t taker : {1U, 2U}) {
      for (const std::uint64_t giver : {1U, 2U}) {
        for (const bool ends : {true, false}) {
          if (taker == giver && (taker == 1 || !ends)) continue;
          Sequence calls{on_thread(taker)};
          for (Slot slot = 0; slot < blocks; ++slot) calls.push_back({Op::kMalloc, slot, size});
          if (ends && giver == 1) calls.push_back({Op::kThreadExit});
          calls.push_back(on_thread(giver));
          for (Slot slot = 0; slot < blocks; ++slot) calls.push_back({Op::kFree, slot});
          if (ends && giver == 2) calls.push_back({Op::kThreadExit});
          calls.push_back({Op::kRepeat});
          emit(calls);
        }
      }
    }
  }

  const SearchSpace& space_;
  const SequenceSink& sink_;
  bool stopped_ = false;
};

Call varied(Call call, Random& random) {
  if (call.op == Op::kFree) call.op = Op::kFreeSized;
  if (call.op == Op::kMalloc) call.op = random.among({Op::kNew, Op::kNew, Op::kNewNothrow});
  if (call.op == Op::kMemalign && std::has_single_bit(call.extra)) call.op = Op::kNewAligned;
  return call;
}

}  // namespace

Sequence with_library_calls(const Sequence& calls, const SearchSpace& space, Random& random) {
  if (!space.contract.is_unlimited || random.percent(70)) return calls;
  const std::uint64_t threads = space.ops.has(Op::kThread) && random.percent(25) ? 3 : 0;
  const bool trims = random.percent(20);
  std::vector<Op> origins(slot_count(calls), Op::kMalloc);
  Sequence result;
  for (const Call& call : calls) {
    if (threads != 0 && random.percent(25)) {
      if (random.percent(25)) result.push_back({Op::kThreadExit});
      result.push_back(on_thread(random.between(1, threads)));
    }
    if (trims && random.percent(10)) result.push_back({Op::kTrim, 0, random.below(2) * kPageSize});
    Call other = random.percent(call.op == Op::kFree ? 70 : 25) ? varied(call, random) : call;
    if (frees_block(other)) other.op = matching_free(origins[call.slot], other.op);
    result.push_back(space.ops.has(other.op) ? other : call);
    if (requests_memory(call)) origins[call.slot] = result.back().op;
  }
  return result;
}

void sweep_library(const SearchSpace& space, const SequenceSink& sink) {
  if (!space.contract.is_unlimited) return;
  LibrarySweep sweep(space, sink);
  switch (space.level) {
    case Level::kCore:
      return sweep.core();
    case Level::kExhaustion:
      return sweep.exhaustion();
    case Level::kEdge:
      return sweep.edge();
  }
}

}  // namespace heapwright
