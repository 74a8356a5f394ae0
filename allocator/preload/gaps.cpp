#include "allocator/preload/gaps.hpp"

#include <algorithm>

#include "allocator/address_space.hpp"

namespace heapwright::preload {
namespace {

// Of the list of the largest free blocks, so that no call walks a long list.
constexpr std::size_t kMostBlocksLookedAt = 64;

constinit Relaxed<std::size_t> gaps_in_process;

}  // namespace

void Gaps::make() {
  while (make_one()) {
  }
}

void Gaps::make_at(mm::Block freed, mm::Block free_block) {
  try_to_make(offset_of(freed) / kSize, free_block);
}

bool Gaps::make_one() {
  if (blocks_.top_size() != 0 && make_one_in(blocks_.top())) return true;
  mm::Block block = blocks_.bins().head(mm::kLastClass);
  for (std::size_t left = kMostBlocksLookedAt; block && left > 0;
       --left, block = block.next_free()) {
    if (make_one_in(block)) return true;
  }
  return false;
}

bool Gaps::make_one_in(mm::Block free_block) {
  const std::size_t end = (offset_of(free_block) + free_block.free_size()) / kSize;
  for (std::size_t number = offset_of(free_block) / kSize; number < std::min(end, kMost);
       ++number) {
    if (try_to_make(number, free_block)) return true;
  }
  return false;
}

bool Gaps::try_to_make(std::size_t number, mm::Block free_block) {
  const mm::Block gap = block_of(number);
  if (gap.link() < free_block.link() ||
      gap.link() + kSize > free_block.link() + free_block.free_size())
    return false;
  if (number >= kMost || gaps_in_process.get() >= kMost) return false;
  const std::span inside = inside_of(gap);
  // Idle pages are being kept because the program is likely to want them again.
  if (idle_.bytes_in(inside) > kSize / 2) return false;
  const ErrnoKept errno_kept;
  flip(number);
  if (munmap(inside.data(), inside.size()) != 0) {
    flip(number);
    return false;
  }
  blocks_.take_part(free_block, gap, kSize);
  idle_.note_gap(gap, inside);
  ++count_;
  gaps_in_process.add(1);
  return true;
}

bool Gaps::reopen_for(std::size_t size) {
  const ErrnoKept errno_kept;
  const std::size_t count_before = count_;
  for (std::size_t first = 0, left = count_; left > 0 && count_ == count_before; ++first) {
    if (!is_gap(first)) continue;
    --left;
    const std::size_t reach = reach_for(block_of(first), size);
    const std::size_t end = std::min(first + align_up(reach, kSize) / kSize, kMost);
    for (std::size_t number = first; number < end; ++number) {
      if (is_gap(number) && !reopen(number)) break;
    }
  }
  return count_ != count_before;
}

// How far from a gap's start the gaps and free blocks that make up `size` go. 0 if a live block
// comes first.
std::size_t Gaps::reach_for(mm::Block gap, std::size_t size) const {
  const std::size_t before = gap.previous_used() ? 0 : gap.previous_size();
  std::size_t reach = kSize;
  while (before + reach < size && gap.at(reach) != blocks_.epilogue()) {
    const mm::Block next = gap.at(reach);
    if (next.used() && !has(next)) return 0;
    reach += next.size();
  }
  return reach;
}

// It fails under a limit, and if the kernel has put another mapping there.
bool Gaps::reopen(std::size_t number) {
  const mm::Block gap = block_of(number);
  const std::span inside = inside_of(gap);
  if (!map_pages_at(inside.data(), inside.size())) return false;
  flip(number);
  --count_;
  gaps_in_process.subtract(1);
  idle_.note_freed(gap, kSize, blocks_.release(gap));
  return true;
}

}  // namespace heapwright::preload
