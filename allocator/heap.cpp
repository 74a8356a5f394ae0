#include "allocator/heap.hpp"

#include <algorithm>
#include <cstring>

namespace heapwright::mm {

bool Heap::init(HeapSource source) {
  *this = {};
  const std::byte* old_break = source.extend(source.context, 0);
  if (old_break == nullptr) return false;
  const std::size_t padding = padding_to(address_of(old_break), kAlignment);
  std::byte* region = source.extend(source.context, padding + kFirstPayloadOffset);
  if (region == nullptr) return false;

  source_ = source;
  bins_ = Bins(region + padding);
  end_ = start() + kFirstPayloadOffset;
  std::memset(start(), 0, Bins::kTableSize);
  store_word(start() + kPrologueOffset, kPrologueTag);
  epilogue().set_tag(kUsed | kPreviousUsed);
  return true;
}

void* Heap::allocate(std::size_t request) {
  if (request > kMaxRequest) return nullptr;
  const std::size_t size = block_size_for(request);
  const Span span = take(size);
  return span.block ? place(span, size, kPreviousUsed) : nullptr;
}

void* Heap::allocate_aligned(std::size_t alignment, std::size_t request) {
  if (alignment <= kAlignment) return allocate(request);
  if (request > kMaxRequest || alignment > kMaxRequest) return nullptr;
  const std::size_t size = block_size_for(request);
  const Span span = take(size + alignment - kAlignment);
  if (!span.block) return nullptr;

  const std::size_t gap = padding_to(span.block.link(), alignment);
  if (gap == 0) return place(span, size, kPreviousUsed);
  bins_.insert(span.block, gap);
  return place({span.block.at(gap), span.size - gap}, size, 0);
}

void Heap::release(void* payload) {
  Block block(payload);
  std::size_t size = block.used_size();
  size += absorb_if_free(block.at(size));
  if (!block.previous_used()) {
    block = block.previous();
    size += unlist(block).size;
  }
  bins_.insert(block, size);
  block.at(size).mark_previous_free();
}

void* Heap::resize(void* payload, std::size_t request) {
  if (request > kMaxRequest) return nullptr;
  const Block block(payload);
  const std::size_t size = block_size_for(request);
  const std::size_t old_size = block.used_size();
  if (size == old_size) return payload;

  const Tag previous_used = block.tag() & kPreviousUsed;
  const Block next = block.at(old_size);
  const std::size_t forward = old_size + (next.used() ? 0 : next.free_size());
  if (size <= forward) {
    absorb_if_free(next);
    return place({block, forward}, size, previous_used);
  }
  if (previous_used == 0 && size <= block.previous_size() + forward) {
    absorb_if_free(next);
    const Span previous = unlist(block.previous());
    std::memmove(previous.block.payload(), payload, old_size - kTagSize);
    return place({previous.block, previous.size + forward}, size, kPreviousUsed);
  }
  if (block.at(forward) == epilogue() && extend(size - forward)) {
    if (forward != old_size) unlist(next);
    return place({block, size}, size, previous_used);
  }
  return move(payload, request);
}

void* Heap::move(void* payload, std::size_t request) {
  void* moved = allocate(request);
  if (moved == nullptr) return nullptr;
  std::memcpy(moved, payload, usable_size(payload));
  release(payload);
  return moved;
}

Heap::Span Heap::take(std::size_t size) {
  if (const Block fit = bins_.find_best_fit(size)) return unlist(fit);
  if (const Span grown = grow_by_shortfall(size); grown.block) return grown;
  // Before giving up, look at the blocks that the bounded search left out.
  const Block fit = bins_.find_best_fit(size, SIZE_MAX);
  return fit ? unlist(fit) : Span{};
}

Heap::Span Heap::unlist(Block block) {
  const std::size_t size = block.free_size();
  bins_.remove(block, size);
  return {block, size};
}

std::size_t Heap::absorb_if_free(Block block) { return block.used() ? 0 : unlist(block).size; }

Heap::Span Heap::grow_by_shortfall(std::size_t size) {
  const Block old_epilogue = epilogue();
  if (old_epilogue.previous_used()) return extend(size) ? Span{old_epilogue, size} : Span{};
  const Block last = old_epilogue.previous();
  const std::size_t last_size = last.free_size();
  if (last_size < size && !extend(size - last_size)) return {};
  unlist(last);
  return {last, std::max(size, last_size)};
}

bool Heap::extend(std::size_t bytes) {
  // Memory anywhere else means that someone moved the break, and the blocks could not tile it.
  if (source_.extend(source_.context, bytes) != end_) return false;
  end_ += bytes;
  epilogue().set_tag(kUsed);
  return true;
}

// The block after the span is in use, so a remainder has nothing to merge with.
void* Heap::place(Span span, std::size_t size, Tag previous_used) {
  span.block.set_tag(size | kUsed | previous_used);
  const Block after = span.block.at(span.size);
  if (span.size == size) {
    after.mark_previous_used();
  } else {
    bins_.insert(span.block.at(size), span.size - size);
    after.mark_previous_free();
  }
  return span.block.payload();
}

}  // namespace heapwright::mm
