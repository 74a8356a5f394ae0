#include "runtime/executor/habits.hpp"

#include <bit>

namespace heapwright {
namespace {

constexpr Slot kMostDrainedBlocks = 4096;
constexpr std::uint64_t kSmallHole = 24;
constexpr std::uint64_t kLargeHole = 512;
// Two blocks of this share of a pool fit into the first that a drain takes.
constexpr std::uint64_t kBlocksInAPool = 8;

}  // namespace

Habits::Habits(Executor& executor, Sequence set_up)
    : executor_(executor), set_up_(std::move(set_up)), options_(executor.client().now().options) {
  options_.own_checker = Checking::kNever;
  options_.compares_histories = false;
}

void Habits::replay(const Sequence& lines) {
  executor_.begin(options_);
  slots_ = 0;
  for (const Call& line : lines) executor_.step(line);
}

std::uint64_t Habits::play(const Call& line) {
  return executor_.step(line) ? executor_.last_address() : 0;
}

Habits::Taken Habits::take(std::uint64_t size) {
  const Slot slot = slots_++;
  return {slot, play({Op::kMalloc, slot, size})};
}

void Habits::drain() {
  Memory& memory = executor_.client().memory();
  memory.forbid_growth();
  const Slot last = slots_ + kMostDrainedBlocks;
  for (std::uint64_t size = std::bit_floor(std::min(memory.size(), kHugeSize - 1)); size > 0;
       size /= 2) {
    while (slots_ < last && take(size).address != 0) {
    }
  }
}

bool Habits::grants_when_fresh(const Call& request) {
  replay(set_up_);
  return play(request) != 0;
}

bool Habits::merges(std::uint64_t size, std::uint64_t other_size, bool frees_oldest_first) {
  replay(set_up_);
  const Taken one = take(size);
  const Taken other = take(other_size);
  if (one.address == 0 || other.address == 0) return false;
  drain();
  for (Slot slot = 0; slot < slots_; ++slot)
    play({Op::kFree, frees_oldest_first ? slot : slots_ - 1 - slot});
  drain();
  const ShadowModel& model = executor_.model();
  const LiveBlock* whole = model.overlapping(one.address + size / 2, 1);
  return whole != nullptr && whole == model.overlapping(other.address + other_size / 2, 1);
}

bool Habits::merges_all(const std::set<std::uint64_t>& sizes) {
  const std::uint64_t largest = executor_.memory().size() / kBlocksInAPool + 1;
  // A split can leave a smallest block, whatever was asked for.
  std::set<std::uint64_t> tried{1};
  for (const std::uint64_t size : sizes) tried.insert(std::clamp<std::uint64_t>(size, 1, largest));
  return std::ranges::all_of(
      tried, [&](auto size) { return merges(size, 1, true) || merges(size, 1, false); });
}

bool Habits::finds_hole(std::size_t holes, bool lies_first, bool is_freed_first) {
  replay(set_up_);
  Sequence frees;
  Taken large{};
  for (std::size_t index = 0; index <= holes; ++index) {
    const bool is_large = index == (lies_first ? 0 : holes);
    const Taken hole = take(is_large ? kLargeHole : kSmallHole);
    if (hole.address == 0 || take(kSmallHole).address == 0) return false;
    if (is_large) large = hole;
    if (!is_large) frees.push_back({Op::kFree, hole.slot});
  }
  drain();
  frees.insert(is_freed_first ? frees.begin() : frees.end(), {Op::kFree, large.slot});
  for (const Call& line : frees) play(line);
  return take(kLargeHole / 2).address != 0;
}

bool Habits::searches_past(std::size_t holes) {
  return finds_hole(holes, false, false) && finds_hole(holes, false, true) &&
         finds_hole(holes, true, false) && finds_hole(holes, true, true);
}

bool Habits::frees_tail(std::uint64_t size, std::uint64_t new_size, const Call& request) {
  if (new_size >= size) return false;
  // A search may only get to the tail from a free block below it.
  for (const bool has_hole_below : {false, true}) {
    replay(set_up_);
    const Taken below = take(1);
    const Taken block = take(size);
    drain();
    if (has_hole_below) play({Op::kFree, below.slot});
    if (block.address == 0 || play({Op::kRealloc, block.slot, new_size}) != block.address)
      return false;
    if (Range{block.address, block.address + size}.holds(take(requested_bytes(request)).address, 1))
      return true;
  }
  return false;
}

}  // namespace heapwright
