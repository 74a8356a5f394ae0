#include "runtime/system/side_heap.hpp"

#include <bit>
#include <cstring>

#include "allocator/align.hpp"
#include "checker/contract/contract.hpp"

namespace heapwright {
namespace {

// So that a write just past one table does not harm the next.
constexpr std::uint64_t kGap = 16;

std::uint64_t order_for(std::uint64_t bytes) {
  return static_cast<std::uint64_t>(std::bit_width(bytes + kGap - 1));
}

}  // namespace

std::uint64_t SideHeap::allocate(std::uint64_t bytes, std::uint64_t alignment, bool is_zero) {
  if (std::max(bytes, alignment) > kZone.size() / 2) return 0;
  std::vector<std::uint64_t>& freed = freed_[order_for(bytes)];
  std::uint64_t block = align_up(top_, alignment);
  if (!freed.empty() && freed.back() % alignment == 0) {
    block = freed.back();
    freed.pop_back();
    if (is_zero) std::memset(pointer_to(block), 0, bytes);
  } else {
    const std::uint64_t room = std::uint64_t{1} << order_for(bytes);
    if (!kZone.holds(block, room)) return 0;
    top_ = block + room;
  }
  if (!is_zero) std::memset(pointer_to(block), kDirt, std::min(bytes, kPageSize));
  blocks_[block] = block + bytes;
  return block;
}

void SideHeap::release(Range block) {
  blocks_.erase(block.begin);
  freed_[order_for(block.size())].push_back(block.begin);
}

void SideHeap::reset() {
  if (top_ == kZone.begin) return;
  make_zero(kZone.begin, top_);
  top_ = kZone.begin;
  blocks_.clear();
  for (std::vector<std::uint64_t>& freed : freed_) freed.clear();
}

Range SideHeap::block_with(std::uint64_t address) const {
  const auto next = blocks_.upper_bound(address);
  if (next == blocks_.begin() || std::prev(next)->second <= address) return {};
  return {std::prev(next)->first, std::prev(next)->second};
}

}  // namespace heapwright
