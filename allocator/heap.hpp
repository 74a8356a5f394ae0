// A segregated-fit heap in one contiguous region.
//
//   | bins | prologue | block | block | ... | epilogue |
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

class Heap {
 public:
  static constexpr std::size_t kPrologueOffset = Bins::kTableSize;
  static constexpr std::size_t kFirstPayloadOffset = kPrologueOffset + 2 * kTagSize;
  static constexpr Tag kPrologueTag = kTagSize | kUsed | kPreviousUsed;
  static_assert(kFirstPayloadOffset % kAlignment == 0);

  // Starts an empty heap at the source's break. False if the source has no room for that.
  bool init(HeapSource source);
  bool ready() const { return end_ != nullptr; }

  // These return null, and change no live block, if the request cannot be met.
  void* allocate(std::size_t request);
  void* allocate_aligned(std::size_t alignment, std::size_t request);
  void* resize(void* payload, std::size_t request);

  void release(void* payload);
  static std::size_t usable_size(void* payload) { return Block(payload).used_size() - kTagSize; }

  std::byte* start() const { return bins_.table(); }
  std::byte* end() const { return end_; }
  Bins bins() const { return bins_; }
  Block first_block() const { return Block(start() + kFirstPayloadOffset); }
  Block epilogue() const { return Block(end_); }

 private:
  // A stretch of the heap that is in no list and whose tags are about to be written.
  struct Span {
    Block block;
    std::size_t size = 0;
  };

  Span take(std::size_t size);
  Span unlist(Block block);
  Span grow_by_shortfall(std::size_t size);
  bool extend(std::size_t bytes);
  void* place(Span span, std::size_t size, Tag previous_used);
  std::size_t absorb_if_free(Block block);
  void* move(void* payload, std::size_t request);

  Bins bins_;
  std::byte* end_ = nullptr;
  HeapSource source_;
};

}  // namespace heapwright::mm
