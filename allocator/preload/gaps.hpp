// Stretches of an arena's heap whose addresses have gone back to the kernel, so that a past peak
// does not count against `ulimit -v` or the commit limit for good.
//
//   | tag | mapped | not mapped ... | mapped |
//
// A gap is a used block that the arena itself holds, so the heap needs to know nothing of it, and a
// live block above it is no obstacle. Gap n has its payload n times kSize into the heap.
#pragma once

#include <array>

#include "allocator/block_heap.hpp"
#include "allocator/preload/idle_pages.hpp"

namespace heapwright::preload {

class Gaps {
 public:
  // Each gap splits a mapping, and a live or cached block keeps this much from becoming one.
  static constexpr std::size_t kSize = std::size_t{8} << 20;
  // Of one heap, which has them in its first 32 GiB, and of the process. The rest of its 65,530
  // mappings (vm.max_map_count) are the program's.
  static constexpr std::size_t kMost = 4096;

  Gaps(mm::BlockHeap& blocks, IdlePages& idle) : blocks_(blocks), idle_(idle) {}

  // Makes a gap wherever the heap is free and most of the pages have been purged.
  void make();
  // The same for the one place that `freed` may have been the last live block of.
  void make_at(mm::Block freed, mm::Block free_block);
  // Maps and frees as many gaps as give a free block of `size` bytes, or a larger top. False if it
  // has freed none.
  bool reopen_for(std::size_t size);

  // Any thread may ask about an offset into the heap. It is true for as long as the kernel could
  // put another mapping there.
  bool cover(std::size_t offset) const { return offset / kSize < kMost && is_gap(offset / kSize); }
  bool has(mm::Block block) const {
    return offset_of(block) % kSize == 0 && cover(offset_of(block));
  }
  std::size_t bytes() const { return count_ * kSize; }
  // The part of a gap that is not mapped.
  std::span<std::byte> inside_of(mm::Block gap) const {
    return idle_.chunks_between(gap.header() + IdlePages::kTagsAfter, gap.footer(kSize));
  }

 private:
  static constexpr std::size_t kPerWord = 64;

  bool is_gap(std::size_t number) const {
    return (bitmap_[number / kPerWord].get() >> number % kPerWord & 1) != 0;
  }
  void flip(std::size_t number) {
    Relaxed<std::uint64_t>& word = bitmap_[number / kPerWord];
    word.set(word.get() ^ std::uint64_t{1} << number % kPerWord);
  }
  mm::Block block_of(std::size_t number) const {
    return mm::Block(blocks_.start() + number * kSize);
  }
  std::size_t offset_of(mm::Block block) const {
    return block.link() - address_of(blocks_.start());
  }
  bool try_to_make(std::size_t number, mm::Block free_block);
  bool make_one_in(mm::Block free_block);
  bool make_one();
  std::size_t reach_for(mm::Block gap, std::size_t size) const;
  bool reopen(std::size_t number);

  mm::BlockHeap& blocks_;
  IdlePages& idle_;
  std::size_t count_ = 0;
  alignas(kCacheLine) std::array<Relaxed<std::uint64_t>, kMost / kPerWord> bitmap_{};
};

}  // namespace heapwright::preload
