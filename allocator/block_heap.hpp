// Segregated fit over boundary-tagged blocks, in one contiguous region.
//
//   | bins | the owner's table | prologue | block | block | ... | top | epilogue |
//
// The top is the last block if that is free. It is in no list, so it is used last and stays whole.
#pragma once

#include <cstddef>

#include "allocator/bins.hpp"
#include "allocator/block.hpp"

namespace heapwright::mm {

// Where a heap gets its memory.
struct HeapSource {
  // Moves the break up and returns the old one, or returns null and changes nothing.
  std::byte* (*extend)(void* context, std::size_t bytes) = nullptr;
  void* context = nullptr;
};

// A payload `offset` bytes from the heap's start is aligned if `offset + skew` is a multiple.
struct Alignment {
  std::size_t multiple = kAlignment;
  std::size_t skew = 0;
};

// Sizes here are those of whole blocks. A request that cannot be met gives no block and changes
// none.
class BlockHeap {
 public:
  static constexpr std::size_t kOwnerTableSize = 320;
  static constexpr std::size_t kPrologueOffset = Bins::kTableSize + kOwnerTableSize;
  static constexpr std::size_t kFirstPayloadOffset = kPrologueOffset + 2 * kTagSize;
  static constexpr Tag kPrologueTag = kTagSize | kUsed | kPreviousUsed;
  static_assert(kFirstPayloadOffset % kAlignment == 0);

  // Starts an empty heap at the source's break. False if the source has no room for that.
  bool init(HeapSource source);

  // Only `grow` and `grow_in_place` make the heap larger, and only by the shortfall.
  Block reuse(std::size_t size);
  Block reuse(std::size_t size, Alignment alignment);
  // As much of a large listed block as is a multiple of the alignment, from `least` to `most`
  // bytes.
  Block reuse_up_to(std::size_t least, std::size_t most, Alignment alignment);
  Block grow(std::size_t size, Alignment alignment = {});
  // Looks at the blocks that the bounded search of `reuse` leaves out.
  Block search_all(std::size_t size, Alignment alignment);

  bool resize_in_place(Block block, std::size_t size);
  bool grow_in_place(Block block, std::size_t size);
  // Into the free block before, and the one after if need be. The payload is moved along.
  Block resize_downwards(Block block, std::size_t size);

  void release(Block block);

  bool ready() const { return end_ != nullptr; }
  std::byte* start() const { return bins_.table(); }
  std::byte* end() const { return end_; }
  std::size_t size() const { return address_of(end_) - address_of(start()); }
  std::size_t used_bytes() const { return used_bytes_; }
  Bins bins() const { return bins_; }
  std::byte* owner_table() const { return start() + Bins::kTableSize; }
  Block first_block() const { return Block(start() + kFirstPayloadOffset); }
  Block epilogue() const { return Block(end_); }
  // Whether a payload could start there. If so, its tag and its first word may be read.
  bool could_hold(Block block) const {
    return block.link() >= first_block().link() && block.link() < epilogue().link() &&
           block.link() % kAlignment == 0;
  }
  std::size_t top_size() const {
    return epilogue().previous_used() ? 0 : epilogue().previous_size();
  }
  Block top() const { return Block(end_ - top_size()); }

 private:
  // A stretch of the heap that is in no list and whose tags are about to be written.
  struct Span {
    Block block;
    std::size_t size = 0;
  };

  std::size_t gap_before(Block block, Alignment alignment) const {
    return padding_to(block.link() - address_of(start()) + alignment.skew, alignment.multiple);
  }
  Span unlist(Block block);
  std::size_t absorb_if_free(Block block);
  void make_free(Span span);
  Block place(Span span, std::size_t size, Tag previous_used);
  Block place_aligned(Span span, std::size_t size, Alignment alignment);
  bool extend(std::size_t bytes);

  Bins bins_;
  std::byte* end_ = nullptr;
  std::size_t used_bytes_ = 0;
  HeapSource source_;
};

inline BlockHeap::Span BlockHeap::unlist(Block block) {
  const std::size_t size = block.free_size();
  bins_.remove(block, size);
  return {block, size};
}

inline std::size_t BlockHeap::absorb_if_free(Block block) {
  if (block.used()) return 0;
  const std::size_t size = block.free_size();
  if (block.at(size) != epilogue()) bins_.remove(block, size);
  return size;
}

// Both neighbours of the span are in use.
inline void BlockHeap::make_free(Span span) {
  const Block after = span.block.at(span.size);
  if (after == epilogue()) {
    span.block.make_free(span.size, {});
    after.set_tag(kUsed);
  } else {
    bins_.insert(span.block, span.size);
    after.mark_previous_free();
  }
}

inline Block BlockHeap::place(Span span, std::size_t size, Tag previous_used) {
  span.block.set_tag(size | kUsed | previous_used);
  used_bytes_ += size;
  if (span.size == size) {
    span.block.at(size).mark_previous_used();
  } else {
    make_free({span.block.at(size), span.size - size});
  }
  return span.block;
}

[[gnu::always_inline]] inline Block BlockHeap::reuse(std::size_t size) {
  if (const Block fit = bins_.find_best_fit(size)) return place(unlist(fit), size, kPreviousUsed);
  const std::size_t room = top_size();
  return size <= room ? place({Block(end_ - room), room}, size, kPreviousUsed) : Block();
}

[[gnu::always_inline]] inline void BlockHeap::release(Block block) {
  std::size_t size = block.used_size();
  used_bytes_ -= size;
  size += absorb_if_free(block.at(size));
  if (!block.previous_used()) {
    const std::size_t previous_size = block.previous_size();
    block = block.previous();
    bins_.remove(block, previous_size);
    size += previous_size;
  }
  make_free({block, size});
}

inline bool BlockHeap::resize_in_place(Block block, std::size_t size) {
  const std::size_t old_size = block.used_size();
  if (size == old_size) return true;
  const Block next = block.at(old_size);
  if (size > old_size + (next.used() ? 0 : next.free_size())) return false;
  used_bytes_ -= old_size;
  place({block, old_size + absorb_if_free(next)}, size, block.tag() & kPreviousUsed);
  return true;
}

}  // namespace heapwright::mm
