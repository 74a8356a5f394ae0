#include "fuzz/sequences/sweeps.hpp"

#include <algorithm>
#include <map>
#include <span>

#include "fuzz/sequences/mutator.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kEverySizeUpTo = 1100;
constexpr std::uint64_t kSweepsPerLongestPool = 16;
constexpr std::size_t kCallsOfACheapSweep = 64;
constexpr std::array kAlignedOps{Op::kMemalign, Op::kAlignedAlloc, Op::kPosixMemalign};

class BoundarySweeps : public SweepWriter {
 public:
  using SweepWriter::SweepWriter;

  void core() {
    for (const std::uint64_t size : {24U, 100U, 5000U}) {
      emit_in_pool({{Op::kMalloc, 0, size},
                    {Op::kMalloc, 1, size},
                    {Op::kFree, 0},
                    {Op::kCalloc, 2, size, 1},
                    {Op::kInit},
                    {Op::kCalloc, 3, size, 1},
                    {Op::kMalloc, 4, size},
                    {Op::kFree, 3}});
      for (unsigned state = 0; state < 8; ++state) resize_between_neighbours(size, state);
    }
    for (const std::uint64_t size : {8U, 40U, 300U, 3000U}) leaks(size);
    for (const std::uint64_t size : {20'000U, 80'000U, 300'000U}) large_pairs(size);
    for (std::uint64_t alignment = 8; alignment <= 64 * kKiB; alignment *= 2) aligned(alignment);
    for (std::uint64_t size = 1; size <= kEverySizeUpTo; ++size) exercise(size);
    for (std::uint64_t size = 8; size <= kEverySizeUpTo; size += 8) popular(size);
    for (const std::uint64_t size : {24U, 136U, 1100U}) long_list(size);
    for (std::uint64_t power = 1024; power <= space_.largest_ordinary_size(); power *= 2) {
      for (const std::uint64_t below : {0U, 1U, 4U, 8U, 9U, 16U, 17U, 24U, 32U})
        exercise(power - below);
      exercise(power + 1);
      exercise(std::min(power + power / 2, space_.largest_ordinary_size()));
    }
    emit_in_pool(beyond(space_.largest_ordinary_size()));
    for (const std::uint64_t threads : {2U, 4U})
      emit_in_pool({{Op::kThreads, 0, threads, threads}});
  }

  void exhaustion() {
    for (const std::uint64_t size : {24U, 1000U, 5000U, 70000U}) {
      const Sequence calls{{Op::kMalloc, 0, size},
                           {Op::kMalloc, 1, size},
                           {Op::kRealloc, 0, 2 * size + 5000},
                           {Op::kCalloc, 2, size + 9000, 1},
                           {Op::kRealloc, 1, 3 * size + 20000},
                           {Op::kMemalign, 3, size, 8192},
                           {Op::kMalloc, 4, size},
                           {Op::kFree, 0},
                           {Op::kFree, 1},
                           {Op::kMalloc, 5, size}};
      for (std::uint64_t nth = 1; nth <= 8; ++nth)
        emit_in_pool(joined({{Op::kRefuse, 0, nth}}, calls));
      for (std::uint64_t limit = 16; limit < 8 * size + 64 * kKiB; limit += limit / 3) {
        emit_in_pool(joined({{Op::kLimit, 0, limit}}, calls));
      }
    }
    const std::uint64_t too_large = space_.contract.heap_limit + 1;
    if (too_large < kHugeSize) {
      emit_in_pool({{Op::kMalloc, 0, 40},
                    {Op::kMalloc, 1, too_large},
                    {Op::kRealloc, 0, too_large},
                    {Op::kMalloc, 2, 40}});
    }
    for (const std::uint64_t size : {24U, 200U, 2000U}) fill_and_refill(size);
  }

  void edge() {
    among_blocks({Op::kFreeNull});
    among_blocks({Op::kReallocNull, 9, 24});
    among_blocks({Op::kCalloc, 9, 24, 0});
    in_every_call(0);
    for (const std::uint64_t size : space_.huge_sizes()) in_every_call(size);
    const std::uint64_t size_max = space_.contract.size_max();
    for (const std::uint64_t count : {std::uint64_t{2}, std::uint64_t{3}, std::uint64_t{16},
                                      64 * kKiB, 4 * kGiB, size_max / 2 + 1}) {
      for (const std::uint64_t over : {1U, 2U, 9U}) {
        among_blocks({Op::kCalloc, 9, size_max / count + over, count});
        for (const Op op : {Op::kReallocArray, Op::kRecalloc, Op::kRecallocArray})
          among_blocks({op, 0, size_max / count + over, count});
      }
    }
    for (std::uint64_t size = 4 * kGiB; size <= space_.contract.heap_limit; size *= 16)
      emit_in_pool(beyond(size - size / 16));
    // These wrap only in 32 bits.
    for (const std::uint64_t size : {64 * kKiB, 64 * kKiB + 1}) {
      emit_in_pool({{Op::kLimit, 0, 16 * kMiB}, {Op::kCalloc, 0, size, 64 * kKiB}});
    }
    for (const Op op : kAlignedOps) {
      for (const std::uint64_t alignment :
           {0UL, 1UL, 3UL, 4UL, 24UL, 2 * kGiB, size_max / 2 + 1, size_max}) {
        among_blocks({op, 9, 48, alignment});
      }
    }
  }

 private:
  void exercise(std::uint64_t size) {
    emit_in_pool({{Op::kMalloc, 0, size},
                  {Op::kMalloc, 1, size},
                  {Op::kMalloc, 2, 16},
                  {Op::kFree, 0},
                  {Op::kMalloc, 3, size},
                  {Op::kFree, 1},
                  {Op::kMalloc, 4, size - size / 4},
                  {Op::kRealloc, 2, size},
                  {Op::kFree, 3},
                  {Op::kCalloc, 5, size, 1},
                  {Op::kFree, 2},
                  {Op::kFree, 4},
                  {Op::kFree, 5},
                  {Op::kMalloc, 6, size}});
  }

  // Many allocators treat a size differently once it has been asked for often.
  void popular(std::uint64_t size) {
    constexpr Slot kBlocks = 40;
    for (const std::uint64_t other : {size + 8, size + 16}) {
      Sequence calls;
      for (Slot slot = 0; slot < kBlocks; ++slot)
        calls.push_back({Op::kMalloc, slot, slot % 8 == 0 ? size : other});
      for (Slot slot = 0; slot < kBlocks; slot += 4) calls.push_back({Op::kFree, slot});
      for (Slot slot = 0; slot < kBlocks; slot += 2)
        calls.push_back({slot % 4 == 0 ? Op::kMalloc : Op::kRealloc, slot, other});
      emit_in_pool(calls);
    }
  }

  // Small blocks on the far side of a large one, where a table by address has to reach.
  static Sequence beyond(std::uint64_t extent) {
    constexpr Slot kBlocks = 64;
    Sequence calls{{Op::kMalloc, 0, extent}};
    for (Slot slot = 1; slot <= kBlocks; ++slot) calls.push_back({Op::kMalloc, slot, 160});
    for (Slot slot = 1; slot <= kBlocks; ++slot)
      calls.push_back({slot % 8 == 0 ? Op::kRealloc : Op::kFree, slot, 2000});
    // Growing again is when a heap gives up what it has kept for the small ones.
    return joined(calls, {{Op::kMalloc, 1, extent / 2}, {Op::kFree, 0}, {Op::kMalloc, 0, 160}});
  }

  // Hundreds of holes in one class, and a request that fits none of them, and then only the oldest.
  void long_list(std::uint64_t size) {
    constexpr Slot kBlocks = 600;
    Sequence calls;
    for (Slot slot = 0; slot < kBlocks; ++slot)
      calls.push_back({Op::kMalloc, slot, slot == 0 ? size + 16 : size});
    for (Slot slot = 0; slot < kBlocks; slot += 2) calls.push_back({Op::kFree, slot});
    calls.insert(calls.end(), {{Op::kMalloc, 0, size + 32}, {Op::kMalloc, 2, size + 16}});
    for (Slot slot = 1; slot < kBlocks; slot += 2) calls.push_back({Op::kFree, slot});
    calls.push_back({Op::kMalloc, 4, size * kBlocks / 2});
    emit_in_pool(calls);
  }

  // A short pool runs out sooner, and a long one has room for sizes that drift.
  void repeat(Sequence calls, std::uint64_t size) {
    calls.push_back({Op::kRepeat});
    emit_in_pool(
        space_.contract.has_pool()
            ? joined({{Op::kLimit, 0, 64 * kKiB + (size == 40 ? 4 * kMiB : 128 * size)}}, calls)
            : calls);
  }

  // The three bits of `state`: the block before is free, the one after is, and it ends the heap.
  void resize_between_neighbours(std::uint64_t size, unsigned state) {
    Sequence before{{Op::kMalloc, 0, size}, {Op::kMalloc, 1, size}, {Op::kMalloc, 2, size}};
    if ((state & 4) == 0) before.push_back({Op::kMalloc, 3, size});
    if ((state & 1) != 0) before.push_back({Op::kFree, 0});
    if ((state & 2) != 0) before.push_back({Op::kFree, 2});
    for (const std::uint64_t base : {size / 2, size, 2 * size, 3 * size}) {
      for (std::uint64_t resized = base - std::min<std::uint64_t>(base - 1, 16);
           resized <= base + 40; resized += 8) {
        emit_in_pool(joined(before, {{Op::kRealloc, 1, resized},
                                     {Op::kMalloc, 4, 8},
                                     {Op::kMalloc, 5, size},
                                     {Op::kFree, 3},
                                     {Op::kFree, 1},
                                     {Op::kMalloc, 6, 2 * size}}));
      }
    }
  }

  void leaks(std::uint64_t size) {
    for (const std::uint64_t second : {size, 2 * size + 64, size / 2}) {
      for (const Op op : {Op::kMalloc, Op::kRealloc, Op::kMemalign}) {
        repeat({{Op::kMalloc, 0, size},
                {Op::kMalloc, 1, size},
                {op, op == Op::kRealloc ? 0U : 2U, second, 256}},
               size);
      }
    }
    // A lost remainder or alignment gap only adds up if each round splits a fresh hole.
    for (std::uint64_t rest = 16; rest <= 64; rest += 8) {
      repeat({{Op::kMalloc, 0, size + rest},
              {Op::kMalloc, 1, size + rest},
              {Op::kFree, 0},
              {Op::kMalloc, 2, size}},
             size);
      repeat({{Op::kMemalign, 0, size + rest, 64},
              {Op::kMemalign, 1, size, 128},
              {Op::kMalloc, 2, size + 2 * rest}},
             size);
    }
    if (space_.contract.is_unlimited) emit_in_pool({{Op::kMalloc, 0, 100 * size}, {Op::kRepeat}});
  }

  // The smaller block splits the larger one's hole, which is lost to it unless that is merged
  // again.
  void large_pairs(std::uint64_t size) {
    const std::uint64_t larger = size + size / 16;
    if (space_.contract.has_pool() || 4 * larger > space_.largest_ordinary_size()) return;
    for (const auto& [first, second] : {std::pair(larger, size), std::pair(size, larger)}) {
      for (const Slot freed : {0U, 1U})
        repeat({{Op::kMalloc, 0, first}, {Op::kMalloc, 1, second}, {Op::kFree, freed}}, size);
    }
  }

  void aligned(std::uint64_t alignment) {
    for (const Op op : kAlignedOps) {
      for (const std::uint64_t size :
           {std::uint64_t{1}, alignment / 2, alignment - 8, alignment, 3 * alignment}) {
        if (!space_.ops.has(op)) continue;
        emit_in_pool({{Op::kMalloc, 0, 24},
                      {op, 1, size, alignment},
                      {op, 2, size, alignment},
                      {Op::kMalloc, 3, 24},
                      {Op::kFree, 1},
                      {op, 4, size, alignment},
                      {Op::kRealloc, 2, size + 64},
                      {Op::kFree, 0},
                      {Op::kFree, 4}});
      }
    }
  }

  void fill_and_refill(std::uint64_t size) {
    const auto blocks = static_cast<Slot>(16 * kKiB / size + 8);
    Sequence calls{{Op::kLimit, 0, space_.contract.min_pool + 12 * kKiB}};
    for (Slot slot = 0; slot < blocks; ++slot) calls.push_back({Op::kMalloc, slot, size});
    for (Slot slot = 0; slot < 8; ++slot) calls.push_back({Op::kMalloc, blocks + slot, 1});
    for (Slot slot = 0; slot < blocks; ++slot) calls.push_back({Op::kFree, slot});
    calls.push_back({Op::kMalloc, 0, 8});
    emit_in_pool(calls);
  }

  void among_blocks(const Call& call) {
    if (!space_.ops.has(call.op)) return;
    emit_in_pool({{Op::kMalloc, 0, 40},
                  call,
                  call,
                  {Op::kMalloc, 1, 24},
                  {Op::kFree, 9},
                  {Op::kFree, 0},
                  {Op::kMalloc, 2, 8}});
    emit_in_pool({{Op::kMalloc, 1, 40},
                  {Op::kMalloc, 0, 100},
                  {Op::kMalloc, 2, 40},
                  {Op::kFree, 1},
                  call,
                  {Op::kMalloc, 3, 100},
                  {Op::kRealloc, 9, 24},
                  {Op::kFree, 0}});
  }

  void in_every_call(std::uint64_t size) {
    for (const Op op : {Op::kMalloc, Op::kReallocNull, Op::kValloc, Op::kPvalloc})
      among_blocks({op, 9, size});
    among_blocks({Op::kRealloc, 0, size});
    among_blocks({Op::kReallocArray, 0, size, 1});
    for (const Op op : kZeroingResizes) among_blocks({op, 0, size, 1});
    among_blocks({Op::kCalloc, 9, size, 1});
    for (const Op op : kAlignedOps) {
      among_blocks({op, 9, size, 64});
      among_blocks({op, 9, size, 4096});
    }
  }
};

bool is_cheap(const Sequence& calls) {
  return calls.size() <= kCallsOfACheapSweep && peak_live_bytes(calls) < kMiB &&
         !contains(calls, Op::kRepeat) && !contains(calls, Op::kThreads);
}

// The sweeps with each mix of control lines take turns, so that a search which is cut short has
// given every probe a share, and not all of its time to the first.
void deal_out(std::span<Sequence> sweeps) {
  std::map<std::uint64_t, std::size_t> dealt;
  std::multimap<std::size_t, Sequence> by_turn;
  for (Sequence& calls : sweeps) {
    OpSet controls;
    for (const Call& call : calls) {
      if (role_of(call) == Role::kControls) controls.add(call.op);
    }
    by_turn.emplace(dealt[controls.bits()]++, std::move(calls));
  }
  std::ranges::transform(by_turn, sweeps.begin(),
                         [](auto& turn) { return std::move(turn.second); });
}

}  // namespace

void SweepWriter::emit(const Sequence& calls) {
  if (Sequence kept = space_.confine(calls); !kept.empty()) all_.push_back(std::move(kept));
}

void SweepWriter::emit_in_pool(const Sequence& calls) {
  emit(emitted_++ % kSweepsPerLongestPool == 0 ? calls : space_.in_fitting_pool(calls));
}

std::vector<Sequence> sweeps_of(const SearchSpace& space) {
  std::vector<Sequence> all;
  add_shape_sweeps(space, all);
  add_history_sweeps(space, all);
  add_pool_sweeps(space, all);
  BoundarySweeps boundaries(space, all);
  if (space.level == Level::kCore) boundaries.core();
  if (space.level == Level::kExhaustion) boundaries.exhaustion();
  if (space.level == Level::kEdge) boundaries.edge();
  add_feature_sweeps(space, all);
  if (space.level != Level::kCore) return all;
  deal_out({std::stable_partition(all.begin(), all.end(), is_cheap), all.end()});
  return all;
}

}  // namespace heapwright
