#include "allocator/block_heap.hpp"

#include <algorithm>
#include <cstring>

#include "allocator/bytes.hpp"

namespace heapwright::mm {

bool BlockHeap::init(HeapSource source) {
  *this = {};
  const std::byte* old_break = source.extend(source.context, 0);
  if (old_break == nullptr) return false;
  const std::size_t padding = padding_to(address_of(old_break), kAlignment);
  std::byte* region = source.extend(source.context, padding + kFirstPayloadOffset);
  if (region == nullptr) return false;

  source_ = source;
  bins_ = Bins(region + padding);
  end_ = start() + kFirstPayloadOffset;
  fill_bytes(start(), 0, kPrologueOffset);
  store_word(start() + kPrologueOffset, kPrologueTag);
  set_top(epilogue());
  return true;
}

Block BlockHeap::reuse_within(std::size_t size, std::size_t search_limit) {
  if (const Block fit = bins_.find_best_fit(size, search_limit)) return take(fit, size);
  return size <= top_size() ? take_from_top(size) : Block();
}

void BlockHeap::take_part(Block free_block, Block part, std::size_t size) {
  place_after_gap({free_block, absorb_if_free(free_block)}, part.link() - free_block.link(), size);
}

Block BlockHeap::reuse(std::size_t size, Alignment alignment) {
  // The tightest block may happen to be aligned. One with room for any gap is sure to do.
  Block fit = bins_.find_best_fit(size);
  if (fit && gap_before(fit, alignment) + size > fit.free_size())
    fit = bins_.find_best_fit(size + alignment.multiple - kAlignment);
  if (fit) return place_aligned(unlist(fit), size, alignment);
  return gap_before(top(), alignment) + size <= top_size()
             ? place_aligned({top(), top_size()}, size, alignment)
             : Block();
}

Block BlockHeap::reuse_up_to(std::size_t least, std::size_t most, Alignment alignment) {
  const Block large = bins_.find_large();
  if (!large || gap_before(large, alignment) + least > large.free_size()) return {};
  const std::size_t size = std::min(
      most, align_down(large.free_size() - gap_before(large, alignment), alignment.multiple));
  return place_aligned(unlist(large), size, alignment);
}

Block BlockHeap::grow(std::size_t size, Alignment alignment) {
  const Span old_top{top(), top_size()};
  const std::size_t needed = gap_before(old_top.block, alignment) + size;
  if (!extend(needed - old_top.size)) return {};
  return place_aligned({old_top.block, needed}, size, alignment);
}

Block BlockHeap::search_all(std::size_t size, Alignment alignment) {
  const Block fit = bins_.find_best_fit(size + alignment.multiple - kAlignment, SIZE_MAX);
  return fit ? place_aligned(unlist(fit), size, alignment) : Block();
}

bool BlockHeap::resize_in_place(Block block, std::size_t size) {
  const std::size_t old_size = block.used_size();

  const Block next = block.at(old_size);
  if (size > old_size + (next.used() ? 0 : next.free_size())) return false;
  used_bytes_ -= old_size;
  place({block, old_size + absorb_if_free(next)}, size, block.tag() & kPreviousUsed);
  return true;
}

Block BlockHeap::resize_downwards(Block block, std::size_t size) {
  const std::size_t old_size = block.used_size();
  const Block next = block.at(old_size);
  if (block.previous_used() ||
      size > block.previous_size() + old_size + (next.used() ? 0 : next.free_size()))
    return {};
  const std::size_t forward = old_size + absorb_if_free(next);
  const Span previous = unlist(block.previous());
  std::memmove(previous.block.payload(), block.payload(), old_size - kTagSize);
  used_bytes_ -= old_size;
  return place({previous.block, previous.size + forward}, size, kPreviousUsed);
}

Block BlockHeap::place_aligned(Span span, std::size_t size, Alignment alignment) {
  return place_after_gap(span, gap_before(span.block, alignment), size);
}

Block BlockHeap::place_after_gap(Span span, std::size_t gap, std::size_t size) {
  if (gap == 0) return place(span, size, kPreviousUsed);
  bins_.insert(span.block, gap);
  return place({span.block.at(gap), span.size - gap}, size, 0);
}

// The span is followed by a used block, or by the epilogue.
Block BlockHeap::place(Span span, std::size_t size, Tag previous_used) {
  const Block rest = span.block.at(size);
  const Block after = span.block.at(span.size);
  use(span.block, size, previous_used);
  if (after == epilogue()) {
    set_top(rest);
  } else if (rest == after) {
    after.mark_previous_used();
  } else {
    bins_.insert(rest, span.size - size);
    after.mark_previous_free();
  }
  return span.block;
}

std::size_t BlockHeap::absorb_if_free(Block block) {
  if (block.used()) return 0;
  return block == top_ ? top_size() : unlist(block).size;
}

}  // namespace heapwright::mm
