#include <algorithm>
#include <bit>

#include "allocator/align.hpp"
#include "fuzz/sequences/sweeps.hpp"

namespace heapwright {
namespace {

// The first two are the largest that threads usually cache. A leak of those is proven soonest.
constexpr std::array<std::uint64_t, 9> kSizes{4000,   1000,    24,       200,      16000,
                                              60'000, 300'000, 5 * kMiB, 40 * kMiB};
constexpr std::array<Call, 6> kShortages{{{Op::kRefuse, 0, 1},
                                          {Op::kRefuse, 0, 2},
                                          {Op::kRefuse, 0, 3},
                                          {Op::kRefuse, 0, 4},
                                          {Op::kLimit, 0, 0},
                                          {Op::kLimit, 0, kMiB}}};

Call on_thread(std::uint64_t thread) { return {Op::kThread, 0, thread}; }

class FeatureSweeps : public SweepWriter {
 public:
  using SweepWriter::SweepWriter;

  void core() {
    for (const std::uint64_t size : sizes()) {
      if (space_.ops.has(Op::kThread)) threads_come_and_go(size);
      if (maps()) leak_and_resize_mappings(size);
      if (space_.ops.has(Op::kAlignMappings)) use_aligned_mappings(size);
    }
    for (std::uint64_t size = 1; size <= 4 * kMiB; size += size < 160 ? 1 : size / 9)
      every_free(size);
    for (std::uint64_t size = 1; size <= kMiB; size += size < 40 ? 1 : size / 3) {
      for (const Op op : kZeroingResizes) {
        if (space_.ops.has(op)) grow_over_used_bytes(op, size);
      }
    }
    for (std::uint64_t number = 1; number <= kMaxFurtherCalls && space_.ops.has(Op::kCall);
         ++number) {
      for (const std::uint64_t size : {24U, 1000U, 70'000U}) call_in_each_state(number, size);
    }
  }

  void exhaustion() {
    // A pool has no supplier to refuse it anything, and is filled by sweeps of its own.
    if (space_.contract.has_pool()) return;
    for (const std::uint64_t size : sizes()) {
      for (const Call& shortage : kShortages) {
        if (maps()) starve_mappings(size, shortage);
        if (space_.ops.has(Op::kThread)) starve_threads(size, shortage);
      }
    }
  }

  void edge() {
    for (const Op op : {Op::kNew, Op::kNewNothrow, Op::kNewAligned}) {
      for (const std::uint64_t size : {0UL, UINT64_MAX, UINT64_MAX - 64, UINT64_MAX / 2 + 1})
        emit({{op, 0, size, 64}, {op, 1, size, 64}, {Op::kDeleteSized, 0}, {Op::kDelete, 1}});
    }
    if (space_.ops.has(Op::kFreeSized))
      emit_in_pool({{Op::kMalloc, 0, 0}, {Op::kFreeSized, 0}, {Op::kMalloc, 1, 0}});
  }

 private:
  // An allocator whose supplier is not seen may well use mappings.
  bool maps() const { return space_.contract.supply.maps || !space_.contract.sees_memory(); }

  std::vector<std::uint64_t> sizes() const {
    std::vector<std::uint64_t> sizes(kSizes.begin(), kSizes.end());
    if (!space_.contract.is_unlimited)
      std::erase_if(sizes, [&](auto size) { return size > space_.largest_ordinary_size(); });
    return sizes;
  }

  void leak_and_resize_mappings(std::uint64_t size) {
    emit({{Op::kMalloc, 0, size}, {Op::kRepeat}});
    if (size <= 60'000) {
      emit({{Op::kMalloc, 0, size}, {Op::kRealloc, 0, 40 * size}, {Op::kRepeat}});
      emit({{Op::kMalloc, 0, 40 * size}, {Op::kRealloc, 0, size}, {Op::kRepeat}});
    }
    if (!space_.ops.has(Op::kMemalign)) return;
    emit({{Op::kMemalign, 0, size, 64 * kKiB}, {Op::kRepeat}});
    // An aligned block need not start where realloc expects it in its mapping.
    for (const std::uint64_t alignment : {std::uint64_t{256}, 4 * kKiB, 64 * kKiB}) {
      for (const std::uint64_t resized : {2 * size, size / 3})
        emit({{Op::kMemalign, 0, size, alignment}, {Op::kRealloc, 0, resized}, {Op::kFree, 0}});
    }
  }

  // An allocator that maps more and aligns it has all of its slack on one side if the kernel's
  // address is aligned already. A block may then start or end where its mapping does.
  void use_aligned_mappings(std::uint64_t size) {
    const Call luck{Op::kAlignMappings, 0, space_.contract.is_unlimited ? 256 * kMiB : 4 * kMiB};
    for (const Call& first :
         {Call{Op::kMalloc, 0, size}, Call{Op::kMemalign, 0, size, 64 * kKiB}}) {
      if (!space_.ops.has(first.op)) continue;
      emit({luck,
            first,
            {Op::kRealloc, 0, 2 * size},
            {Op::kMalloc, 1, size},
            {Op::kRealloc, 0, size / 3},
            {Op::kFree, 1},
            {Op::kFree, 0},
            first});
    }
  }

  void starve_mappings(std::uint64_t size, const Call& shortage) {
    for (const Call& call : {Call{Op::kMalloc, 1, size}, Call{Op::kRealloc, 0, 2 * size},
                             Call{Op::kRealloc, 0, size / 3}, Call{Op::kFree, 0},
                             Call{Op::kPosixMemalign, 1, size, 4 * kMiB}, Call{Op::kNew, 1, size},
                             Call{Op::kNewNothrow, 1, size}}) {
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
  }

  void starve_threads(std::uint64_t size, const Call& shortage) {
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

  // A block that is freed as the wrong size comes back for a request that it is too short for.
  void every_free(std::uint64_t size) {
    const std::uint64_t alignment = std::min(std::bit_ceil(size) * 4, 64 * kKiB) * 8;
    for (const Call& call : {Call{Op::kMalloc, 0, size},
                             Call{Op::kAlignedAlloc, 0, align_up(size, alignment), alignment},
                             Call{Op::kNew, 0, size}, Call{Op::kNewAligned, 0, size, alignment}}) {
      const Op sized = matching_free(call.op, Op::kFreeSized);
      if (!space_.ops.has(call.op) || (!is_new(call.op) && !space_.ops.has(sized))) continue;
      Call second = call;
      second.slot = 1;
      emit_in_pool({call,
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

  // Within the block's slack, then past it, and then twice more in the block that it has moved to.
  void grow_over_used_bytes(Op op, std::uint64_t size) {
    const std::array steps{size + 1, size + size / 8 + 2, 2 * size + 20, 2 * size + 21,
                           2 * size + size / 4 + 28};
    Sequence calls;
    for (const std::uint64_t used : steps) {
      calls.insert(
          calls.end(),
          {{Op::kMalloc, 0, used}, {Op::kMalloc, 1, used}, {Op::kFree, 1}, {Op::kFree, 0}});
    }
    calls.push_back({Op::kCalloc, 0, size, 1});
    for (const std::uint64_t grown : steps) calls.push_back({op, 0, grown, 1});
    emit_in_pool(calls);
  }

  void call_in_each_state(std::uint64_t number, std::uint64_t size) {
    const Call further{Op::kCall, 0, size, number};
    Sequence calls{further};
    for (const Call& call : Sequence{{Op::kMalloc, 0, size},
                                     {Op::kMalloc, 1, 24},
                                     {Op::kMalloc, 2, size},
                                     {Op::kFree, 0},
                                     {Op::kRealloc, 1, 2 * size},
                                     {Op::kFree, 2},
                                     {Op::kFree, 1},
                                     {Op::kMalloc, 0, size}})
      calls.insert(calls.end(), {call, further});
    emit_in_pool(calls);
  }

  void threads_come_and_go(std::uint64_t size) {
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
          emit_in_pool(calls);
        }
      }
    }
  }
};

}  // namespace

void add_feature_sweeps(const SearchSpace& space, std::vector<Sequence>& all) {
  FeatureSweeps sweeps(space, all);
  if (space.level == Level::kCore) sweeps.core();
  if (space.level == Level::kExhaustion) sweeps.exhaustion();
  if (space.level == Level::kEdge) sweeps.edge();
}

}  // namespace heapwright
