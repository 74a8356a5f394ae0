#include <algorithm>

#include "allocator/align.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/sequences/sweeps.hpp"
#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::array<std::uint64_t, 2> kExtraLengths{8 * kKiB, 60 * kKiB + 8};

// The largest that the pool grants is not known, so the sizes step down from its whole length.
Sequence largest_requests(std::uint64_t length, Slot slot) {
  Sequence calls;
  for (std::uint64_t less = 16; less < length * 3 / 4; less += less / 2)
    calls.insert(calls.end(), {{Op::kMalloc, slot, length - less}, {Op::kFree, slot}});
  return calls;
}

class HistorySweeps : public SweepWriter {
 public:
  using SweepWriter::SweepWriter;

  void empty_again(std::uint64_t length) {
    for (const std::uint64_t size : {std::uint64_t{1}, std::uint64_t{100}, length / 5}) {
      std::array<Slot, 3> order{0, 1, 2};
      do {
        Sequence calls{
            {Op::kMalloc, 0, size}, {Op::kMalloc, 1, size + size / 3}, {Op::kMalloc, 2, size}};
        for (const Slot slot : order) calls.push_back({Op::kFree, slot});
        emit_emptied(length, calls);
      } while (std::ranges::next_permutation(order).found);
      for (const std::uint64_t other : {size / 2 + 1, 2 * size + 40}) {
        emit_emptied(length,
                     {{Op::kMalloc, 0, size}, {Op::kMalloc, 1, size}, {Op::kRealloc, 0, other}});
        emit_emptied(length, {{Op::kMalloc, 0, size}, {Op::kRealloc, 0, other}});
      }
    }
    // A remainder or a gap that is too small to be listed splits the pool where it lies.
    for (std::uint64_t rest = 1; rest <= 64; rest += rest < 8 ? 1 : 8) {
      const std::uint64_t size = align_down(length / 3, 64);
      emit_emptied(length, {{Op::kMalloc, 0, size + rest},
                            {Op::kMalloc, 1, 24},
                            {Op::kFree, 0},
                            {Op::kMalloc, 2, size}});
      emit_emptied(length, {{Op::kMalloc, 0, size + rest}, {Op::kMemalign, 1, 24, 64}});
    }
  }

  // A full heap gets one wide hole, in each way that a hole can come about.
  void hide_hole(std::uint64_t length) {
    const std::uint64_t size = length / 3;
    const std::array<Sequence, 5> openings{{{{Op::kRealloc, 1, 16}},
                                            {{Op::kFree, 1}},
                                            {{Op::kFree, 1}, {Op::kMalloc, 1, 16}},
                                            {{Op::kFree, 1}, {Op::kMemalign, 1, 16, 64}},
                                            {{Op::kFree, 2}, {Op::kRealloc, 1, size + 64}}}};
    for (const Sequence& opening : openings) {
      Sequence calls{{Op::kLimit, 0, length},
                     {Op::kMalloc, 0, 16},
                     {Op::kMalloc, 1, size},
                     {Op::kMalloc, 2, size}};
      Slot slot = 3;
      for (std::uint64_t filler = length / 4; filler > 0; filler /= 2)
        calls.insert(calls.end(), {{Op::kMalloc, slot++, filler}, {Op::kMalloc, slot++, filler}});
      emit(joined(joined(calls, opening), {{Op::kMalloc, slot, size / 8}}));
    }
  }

 private:
  void emit_emptied(std::uint64_t length, const Sequence& history) {
    emit(between_largest_requests(length, history));
  }
};

}  // namespace

Sequence between_largest_requests(std::uint64_t length, const Sequence& history) {
  const auto slots = static_cast<Slot>(slot_count(history));
  const Sequence largest = largest_requests(length, slots);
  Sequence calls = joined(joined({{Op::kLimit, 0, length}}, largest), history);
  for (Slot slot = 0; slot < slots; ++slot) calls.push_back({Op::kFree, slot});
  return joined(calls, largest);
}

void add_history_sweeps(const SearchSpace& space, std::vector<Sequence>& all) {
  const Contract& contract = space.contract;
  if (space.level != Level::kExhaustion || contract.is_unlimited || contract.is_in_pieces() ||
      !contract.shape.can_be_drained())
    return;
  HistorySweeps sweeps(space, all);
  for (const std::uint64_t extra : kExtraLengths) {
    const std::uint64_t length = contract.limit_for(contract.min_pool + extra);
    sweeps.hide_hole(length);
    if (contract.has_pool()) sweeps.empty_again(length);
    if (length == contract.heap_limit) break;
  }
}

}  // namespace heapwright
