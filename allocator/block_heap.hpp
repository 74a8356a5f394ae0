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

  // Only `grow` and `resize_last` make the heap larger, and only by the shortfall.
  Block reuse(std::size_t size) { return reuse_within(size, Bins::kSearchLimit); }
  Block reuse_within(std::size_t size, std::size_t search_limit);
  // The two ways of reuse, for a block that the bins have found and for a top that has room.
  Block take(Block listed, std::size_t size);
  Block take_from_top(std::size_t size);
  // The `size` bytes at `part`, which lie within that listed block or the top.
  void take_part(Block free_block, Block part, std::size_t size);
  Block reuse(std::size_t size, Alignment alignment);
  // As much of a large listed block as is a multiple of the alignment, from `least` to `most`
  // bytes.
  Block reuse_up_to(std::size_t least, std::size_t most, Alignment alignment);
  // For a block that the top has no room for.
  Block grow(std::size_t size);
  Block grow(std::size_t size, Alignment alignment);
  // Looks at the blocks that the bounded search of `reuse` leaves out.
  Block search_all(std::size_t size, Alignment alignment);

  bool resize_in_place(Block block, std::size_t size);
  bool is_last(Block block) const { return block.at(block.used_size()) == top_; }
  bool resize_last(Block block, std::size_t size);
  // Into the free block before, and the one after if need be. The payload is moved along.
  Block resize_downwards(Block block, std::size_t size);

  // Returns the free block that it has become part of.
  Block release(Block block);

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
  std::size_t room_from(Block block) const { return address_of(end_) - block.link(); }
  std::size_t top_size() const { return address_of(end_) - top_.link(); }
  Block top() const { return top_; }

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
  void set_top(Block top);
  void set_top_that_is_not_empty(Block top);
  void use(Block block, std::size_t size, Tag previous_used);
  Block place(Span span, std::size_t size, Tag previous_used);
  Block place_after_gap(Span span, std::size_t gap, std::size_t size);
  Block place_aligned(Span span, std::size_t size, Alignment alignment);
  std::size_t absorb_if_free(Block block);
  bool extend(std::size_t bytes);

  Bins bins_;
  std::byte* end_ = nullptr;
  Block top_;  // the epilogue, if there is none
  std::size_t used_bytes_ = 0;
  HeapSource source_;
};

inline BlockHeap::Span BlockHeap::unlist(Block block) {
  return {block, bins_.remove(block, block.tag())};
}

inline void BlockHeap::set_top(Block top) {
  if (top != epilogue()) return set_top_that_is_not_empty(top);
  top_ = top;
  top.set_tag(kUsed | kPreviousUsed);
}

inline void BlockHeap::set_top_that_is_not_empty(Block top) {
  const Block end = epilogue();
  top_ = top;
  top.mark_free(end.link() - top.link());
  end.set_tag(kUsed);
}

inline void BlockHeap::use(Block block, std::size_t size, Tag previous_used) {
  used_bytes_ += size;
  block.set_tag(size | kUsed | previous_used);
}

// The tags at the old end are left for the caller to write.
inline bool BlockHeap::extend(std::size_t bytes) {
  // Memory anywhere else means that someone moved the break, and the blocks could not tile it.
  if (source_.extend(source_.context, bytes) != end_) return false;
  end_ += bytes;
  return true;
}

[[gnu::always_inline]] inline Block BlockHeap::take(Block listed, std::size_t size) {
  const Bins bins = bins_;
  const std::size_t room = bins.remove(listed, listed.tag());
  use(listed, size, kPreviousUsed);
  if (room == size) {
    listed.at(size).mark_previous_used();
  } else {
    bins.insert(listed.at(size), room - size);
  }
  return listed;
}

inline Block BlockHeap::take_from_top(std::size_t size) {
  const Block block = top_;
  set_top(block.at(size));
  use(block, size, kPreviousUsed);
  return block;
}

inline Block BlockHeap::grow(std::size_t size) {
  return extend(size - top_size()) ? take_from_top(size) : Block();
}

[[gnu::always_inline]] inline Block BlockHeap::release(Block block) {
  const Bins bins = bins_;
  Block end = block.at(block.used_size());
  used_bytes_ -= block.used_size();
  if (!block.previous_used()) {
    const Tag footer = block.previous_footer();
    block = block.previous();
    bins.remove(block, footer);
  }
  if (end == top_) {
    set_top_that_is_not_empty(block);
    return block;
  }
  if (end.used()) {
    end.mark_previous_free();
  } else {
    end = end.at(bins.remove(end, end.tag()));
  }
  bins.insert(block, end.link() - block.link());
  return block;
}

// For a block that the top follows, or that ends the heap.
[[gnu::always_inline]] inline bool BlockHeap::resize_last(Block block, std::size_t size) {
  const std::size_t room = address_of(end_) - block.link();
  if (size > room && !extend(size - room)) return false;
  used_bytes_ -= block.used_size();
  use(block, size, block.tag() & kPreviousUsed);
  set_top(block.at(size));
  return true;
}

}  // namespace heapwright::mm
