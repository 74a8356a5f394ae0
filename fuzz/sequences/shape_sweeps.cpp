#include <algorithm>

#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::array<std::uint64_t, 8> kArenaSizes{1, 24, 100, 1000, 3000, 5000, 20'000, 70'000};
constexpr std::array<std::uint64_t, 11> kLargerBlocks{24, 31, 32,  33,  40,  48,
                                                      63, 64, 100, 256, 1024};
constexpr std::array<std::uint64_t, 14> kCounts{1, 2, 3, 7, 8, 9, 31, 32, 33, 63, 64, 65, 257, 600};
constexpr std::array<std::uint64_t, 5> kBases{0, 1, 4, 8, 13};
constexpr std::uint64_t kMostFilledBlocks = 1100;

Sequence requests(Slot first, std::uint64_t count, std::uint64_t size) {
  Sequence calls;
  for (Slot slot = first; slot < first + count; ++slot) calls.push_back({Op::kMalloc, slot, size});
  return calls;
}

class ShapeSweeps : public SweepWriter {
 public:
  using SweepWriter::SweepWriter;

  // Each alignment follows blocks that leave the next address in each kind of place.
  void alignments() {
    for (std::uint64_t alignment = 2; alignment <= 16 * kKiB; alignment *= 2) {
      for (std::uint64_t size = 1; size <= 16 * kKiB; size += size / 2 + 1) {
        const Call aligned{Op::kMemalign, 0, size, alignment};
        Sequence calls;
        for (Slot slot = 0; slot < 6; slot += 2) {
          calls.insert(calls.end(), {aligned, {Op::kMalloc, slot + 1, size + slot}});
          calls.end()[-2].slot = slot;
        }
        emit_in_pool(joined(
            calls, {{Op::kFree, 2}, aligned, {Op::kRealloc, 0, 3 * size + 40}, {Op::kFree, 0}}));
      }
    }
  }

  // What a reset, a rewind or a destructor has kept or left meets requests of another size.
  void endings() {
    for (const Op op : {Op::kReset, Op::kRewind, Op::kDestroy}) {
      if (!space_.ops.has(op)) continue;
      emit_in_pool({{Op::kMark}, {op}, {Op::kMark}, {op}, {Op::kMalloc, 0, 24}});
      for (const std::uint64_t first : kArenaSizes) {
        for (const std::uint64_t second : kArenaSizes) {
          for (const std::uint64_t older : {0U, 1U}) end_between(op, older, first, second);
        }
        const Sequence round = joined(joined({{Op::kMark}}, requests(0, 3, first)), {{op}});
        emit_in_pool(joined(round, {{Op::kRepeat}}));
      }
    }
  }

  // The allocator is used on after each refusal in turn, and then has to give all back.
  void refusals() {
    for (const std::uint64_t size : kArenaSizes) {
      for (std::uint64_t nth = 1; nth <= 6; ++nth) {
        emit(joined(joined({{Op::kRefuse, 0, nth}}, requests(0, 12, size)),
                    {{Op::kReset}, {Op::kMalloc, 0, 2 * size}, {Op::kDestroy}}));
      }
    }
  }

  // Each block size meets a few counts, lengths and bases, and the pool is filled twice.
  void fixed_blocks() {
    const Contract& contract = space_.contract;
    std::vector<std::uint64_t> sizes(kLargerBlocks.begin(), kLargerBlocks.end());
    for (std::uint64_t size = 1; size <= 17; ++size) sizes.push_back(size);
    std::size_t turn = 0;
    for (const std::uint64_t size : sizes) {
      for (const std::uint64_t base : kBases) {
        const Call line{Op::kBlocks, 0, size, kCounts[turn++ % kCounts.size()]};
        const Blocks blocks = contract.shape.blocks_for(line);
        const std::uint64_t length = contract.limit_for(contract.min_pool + turn * 3);
        Sequence set_up{line, {Op::kBase, 0, base}};
        if (contract.has_pool()) set_up.push_back({Op::kLimit, 0, length});
        const bool knows_count = contract.shape.takes_block_count;
        fill_twice(set_up, contract.has_pool() ? length / std::max<std::uint64_t>(blocks.size, 4)
                           : knows_count       ? 2 * blocks.count
                                               : line.extra);
      }
    }
  }

 private:
  void end_between(Op op, std::uint64_t older, std::uint64_t first, std::uint64_t second) {
    const Sequence before = joined(requests(0, older, first), {{Op::kMark}});
    const Sequence after{{op},
                         {Op::kMalloc, 4, second},
                         {Op::kMark},
                         {Op::kMalloc, 5, second},
                         {op},
                         {Op::kMalloc, 6, first},
                         {Op::kMalloc, 7, second}};
    emit_in_pool(joined(joined(before, requests(1, 3, first)), after));
  }

  void fill_twice(const Sequence& set_up, std::uint64_t count) {
    count = std::min(count + 2, kMostFilledBlocks);
    Sequence calls = joined(set_up, requests(0, count, 1));
    for (const Slot parity : {1U, 0U}) {
      for (Slot slot = parity; slot < count; slot += 2) calls.push_back({Op::kFree, slot});
    }
    emit(joined(joined(calls, requests(0, count, 1)), {{Op::kDestroy}}));
  }
};

}  // namespace

void add_shape_sweeps(const SearchSpace& space, std::vector<Sequence>& all) {
  ShapeSweeps sweeps(space, all);
  const ShapeTerms& shape = space.contract.shape;
  if (space.level == Level::kCore && shape.no_bad_alignment && space.ops.has(Op::kMemalign))
    sweeps.alignments();
  if (space.level == Level::kCore) sweeps.endings();
  if (space.level == Level::kExhaustion && space.ops.has(Op::kDestroy) &&
      space.ops.has(Op::kRefuse))
    sweeps.refusals();
  if (space.level <= Level::kExhaustion && shape.has_fixed_blocks()) sweeps.fixed_blocks();
}

}  // namespace heapwright
