#include <algorithm>

#include "allocator/align.hpp"
#include "fuzz/sequences/sweeps.hpp"

namespace heapwright {
namespace {

constexpr std::array<std::uint64_t, 7> kBases{1, 0, 4, 8, 13, 16, 40};
// Added to the least length of a pool. Some allocators keep several KiB for themselves.
constexpr std::array<std::uint64_t, 10> kLengths{1021, 2048,  515,   4096,  3004,
                                                 8200, 12289, 16384, 20012, 65528};
// With and without the bit that makes an int negative.
constexpr std::array<std::uint64_t, 2> kPlaces{0x7FFF'FFFF, 0xFFFF'FFFF};
constexpr std::uint64_t kMostBlocksOfASize = 100;
constexpr std::uint64_t kEveryLengthUpTo = 320;

class PoolSweeps : public SweepWriter {
 public:
  using SweepWriter::SweepWriter;

  void pools() {
    for (const std::uint64_t length : {2 * kKiB, 32 * kKiB}) move_last_block(length);
    for (const std::uint64_t length : kLengths) {
      for (const std::uint64_t base : kBases) {
        for (const std::uint64_t size : {length / 3, std::uint64_t{24}, length / 11 + 1})
          fill(base, length, size);
        largest_block(base, length);
      }
    }
    for (std::uint64_t length = 0; length <= kEveryLengthUpTo; ++length)
      fill(kBases[length % kBases.size()], length, 8);
    for (std::uint64_t length = 2048; length <= 64 * kKiB; length *= 2) {
      for (std::uint64_t odd = 1; odd <= 72; odd += odd < 16 ? 1 : 8) {
        fill(0, length + odd, length / 4);
        fill(0, length - odd, length / 4);
      }
    }
  }

  // Finds a pool that grants nothing, or that rounds its length down to a power of two.
  void reach() {
    emit({{Op::kMalloc, 0, 1}});
    for (const std::uint64_t power : {4 * kKiB, 32 * kKiB, 256 * kKiB})
      emit({{Op::kLimit, 0, power + power / 8}, {Op::kMalloc, 0, 24}, {Op::kRepeat}});
  }

  void starts() {
    for (std::uint64_t base = 1; base < kPageSize; base += base < 128 ? 1 : base / 2) {
      if (base % space_.contract.pool_alignment == 0) start_with({Op::kBase, 0, base});
    }
  }

  void dirts() {
    for (const std::uint8_t dirt : kOtherDirt) start_with({Op::kDirt, 0, dirt});
  }

  // The low half of the pool's address is otherwise 0, which a stray read can pass for a count.
  void places() {
    for (const std::uint64_t place : kPlaces) {
      if (space_.level == Level::kCore) start_with({Op::kPlace, 0, place});
      const unsigned first = space_.level == Level::kEdge ? 30 : 0;
      const unsigned last = space_.level == Level::kEdge ? 63 : 29;
      for (unsigned bits = first; bits <= last && space_.level > Level::kCore; ++bits) {
        const std::uint64_t power = std::uint64_t{1} << bits;
        emit({{Op::kPlace, 0, place},
              {Op::kLimit, 0, space_.contract.min_pool + 64 * kKiB},
              {Op::kMalloc, 0, power},
              {Op::kMalloc, 1, power + power / 2}});
      }
    }
  }

  // With blocks at its end, in its middle, or nowhere. Then it is filled.
  void resizes() {
    const std::uint64_t length = space_.contract.min_pool + 32 * kKiB;
    for (const std::uint64_t other : {length + 8, length + 1000, 2 * length, 5 * length + 64,
                                      length - 64, length * 3 / 4, length / 2, length / 4}) {
      for (Slot kept = 0; kept <= 4; ++kept) {
        Sequence calls{{Op::kLimit, 0, length}};
        for (Slot slot = 0; slot < 4; ++slot) calls.push_back({Op::kMalloc, slot, length / 5});
        for (Slot slot = kept; slot < 4; ++slot) calls.push_back({Op::kFree, slot});
        for (const std::uint64_t resized : {other, length}) {
          calls.push_back({Op::kResizePool, 0, resized});
          Slot slot = 4;
          for (std::uint64_t size = resized / 2; size > 0; size /= 2)
            calls.insert(calls.end(), {{Op::kMalloc, slot++, size}, {Op::kMalloc, slot++, size}});
          while (slot > 4) calls.push_back({Op::kFree, --slot});
        }
        emit(calls);
      }
    }
  }

 private:
  void start_with(const Call& setting) {
    emit({setting,
          {Op::kMalloc, 0, 24},
          {Op::kMalloc, 1, 5000},
          {Op::kMemalign, 2, 100, 64},
          {Op::kFree, 0},
          {Op::kRealloc, 1, 9000},
          {Op::kMalloc, 3, 8},
          {Op::kFree, 1},
          {Op::kMalloc, 4, 3 * kPageSize}});
  }

  Sequence pool(std::uint64_t base, std::uint64_t length) const {
    Sequence calls{{Op::kLimit, 0, space_.contract.min_pool + length}};
    if (base != 0) calls.push_back({Op::kBase, 0, base});
    return calls;
  }

  // Ever smaller requests take what the larger ones leave. Then the last blocks change hands.
  void fill(std::uint64_t base, std::uint64_t length, std::uint64_t first_size) {
    Sequence calls = pool(base, length);
    const std::uint64_t whole = space_.contract.min_pool + length;
    const std::uint64_t size =
        std::min(std::max({first_size, whole / kMostBlocksOfASize, std::uint64_t{1}}),
                 space_.contract.max_request.value);
    Slot slots = 0;
    for (std::uint64_t count = std::min(whole / size + 1, 4 * kMostBlocksOfASize); count > 0;
         --count)
      calls.push_back({Op::kMalloc, slots++, size});
    for (std::uint64_t smaller = size / 2; smaller > 0; smaller /= 2) {
      calls.push_back({Op::kMalloc, slots++, smaller});
      calls.push_back({Op::kMalloc, slots++, smaller});
    }
    calls.insert(calls.end(),
                 {{Op::kFree, 0}, {Op::kMalloc, 0, size}, {Op::kRealloc, 0, size + 8}});
    for (Slot slot = slots; slot > 0; slot -= std::min(slot, 2U)) {
      if (slot % 3 == 0) calls.push_back({Op::kRealloc, slot - 1, size + 16});
      calls.push_back({Op::kFree, slot - 1});
    }
    for (Slot slot = 0; slot < slots; ++slot) calls.push_back({Op::kFree, slot});
    calls.insert(calls.end(), {{Op::kMalloc, 0, whole / 2 + 1}, {Op::kMalloc, 1, size}});
    emit(calls);
  }

  // A block near the end of the pool grows, and has to move to the front.
  void move_last_block(std::uint64_t length) {
    const std::uint64_t whole = space_.contract.min_pool + length;
    for (std::uint64_t less = 64; less <= whole / 4; less *= 2) {
      emit({{Op::kLimit, 0, whole},
            {Op::kMalloc, 0, whole - less},
            {Op::kMalloc, 1, 1},
            {Op::kFree, 0},
            {Op::kRealloc, 1, whole / 2}});
    }
  }

  // One block that takes the whole pool, or all but a piece too small to be split off.
  void largest_block(std::uint64_t base, std::uint64_t length) {
    Sequence calls = pool(base, length);
    const std::uint64_t whole = space_.contract.min_pool + length;
    for (std::uint64_t less = 0; less < whole; less += less < 160 ? 4 : align_down(less / 16, 8))
      calls.insert(
          calls.end(),
          {{Op::kMalloc, 0, whole - less}, {Op::kMalloc, 1, 1}, {Op::kFree, 0}, {Op::kFree, 1}});
    emit(calls);
  }
};

}  // namespace

void add_pool_sweeps(const SearchSpace& space, std::vector<Sequence>& all) {
  PoolSweeps sweep(space, all);
  const bool is_pool = space.contract.has_pool();
  if (space.level == Level::kExhaustion && is_pool) sweep.pools();
  if (space.level == Level::kCore && is_pool) sweep.reach();
  if (space.level == Level::kCore && space.ops.has(Op::kBase)) sweep.starts();
  if (space.level == Level::kCore && space.ops.has(Op::kDirt)) sweep.dirts();
  if (space.ops.has(Op::kPlace)) sweep.places();
  if (space.level == Level::kExhaustion && space.ops.has(Op::kResizePool)) sweep.resizes();
}

}  // namespace heapwright
