// The production heap. Small sizes that are in demand have a cache and runs of headerless slots;
// all else is a boundary-tagged block. docs/allocator.md gives the reasons.
#pragma once

#include "allocator/chain.hpp"
#include "allocator/out_of_memory.hpp"
#include "allocator/run_heap.hpp"

namespace heapwright::mm {

// The table of caches counts against every heap, however small, so it ends here.
inline constexpr std::size_t kMaxSlotSize = 512;
inline constexpr unsigned kSlotClasses = kMaxSlotSize / kAlignment;

// It lies in the heap. Class c has index c - 1.
struct [[gnu::may_alias]] CacheTable {
  std::array<std::byte*, kSlotClasses> chains;
  // Requests so far, up to kDemandToCache. From there on, that plus the blocks and slots it holds.
  std::array<std::uint16_t, kSlotClasses> demand;
};
static_assert(sizeof(CacheTable) == BlockHeap::kOwnerTableSize);

class Heap : public RunHeap {
 public:
  // A size that is asked for less often is better merged with its neighbours at once.
  static constexpr std::uint16_t kDemandToCache = 16;
  // With fewer blocks held, the shortest run would waste more than their headers do.
  static constexpr std::uint16_t kDemandForRuns = 24;
  // The caches are emptied this often, which bounds both their size and the time that takes.
  static constexpr std::uint32_t kFreesPerFlush = 16384;
  // A class has to reach kDemandToCache within this many frees of blocks that are not cached.
  static constexpr std::uint32_t kFreesPerRecount = 1024;

  // Starts an empty heap at the source's break. False if the source has no room for that.
  bool init(HeapSource source, RunDirectory* fixed_directory = nullptr);

  // These return null, set errno to ENOMEM and change no live block if the request cannot be met.
  void* allocate(std::size_t request);
  void* allocate_aligned(std::size_t alignment, std::size_t request);
  void* resize(void* payload, std::size_t request);

  void release(void* payload);

  // The parts of allocate and release, for those who put steps of their own in between. The first
  // is safe on a heap that is not ready.
  void* try_allocate(std::size_t request);
  void* allocate_uncached(std::size_t request);
  // Too large for a slot, and not for a block. No request is, until the heap is ready.
  bool is_large(std::size_t request) const {
    return request - (kMaxSlotSize + 1) < large_requests_;
  }
  void* allocate_large(std::size_t request);
  // True if a flush is due.
  [[nodiscard]] bool cache(std::size_t slot_class, void* payload);
  void release_block(Block block);

  // Gives every cached slot back to its run, and empty runs and cached blocks to the free lists.
  void flush();

  CacheTable& caches() const { return *reinterpret_cast<CacheTable*>(blocks_.owner_table()); }

 private:
  std::size_t cached_class_of(Block block) const;
  void* allocate_small(std::size_t request);
  void* allocate_block(std::size_t size);
  void* allocate_listed(std::size_t size, unsigned size_class);
  void* allocate_at_end(std::size_t size);
  void* allocate_after_miss(std::size_t size, Alignment alignment);
  void* allocate_in_full_heap(std::size_t size, Alignment alignment);
  bool flush_is_due_before_growing(std::size_t size) const;

  void tidy();
  void recount_demand();
  void add_demand(std::size_t slot_class, std::ptrdiff_t change);

  // In resize.cpp.
  void* resize_block(Block block, std::size_t request);
  void* resize_among_neighbours(Block block, std::size_t request);
  void* move(void* payload, std::size_t request);

  // In runs.cpp.
  std::byte* chain_of_new_run(std::size_t slot_class);
  Block find_room_for_run(std::size_t slot_class);
  void empty_cache(std::size_t slot_class);
  void give_up_run(std::size_t slot_class, RunId id);

  std::size_t largest_cached_request_ = 0;  // 0 until the heap is ready
  std::size_t large_requests_ = 0;          // likewise
  std::size_t flush_at_size_ = 0;
  std::size_t tidy_below_ = 0;  // in used bytes
  std::uint32_t frees_until_flush_ = kFreesPerFlush;
  std::uint32_t frees_until_recount_ = kFreesPerRecount;
};

static_assert(sizeof(Heap) <= 128, "all other metadata counts towards the heap's size");

inline void* Heap::try_allocate(std::size_t request) {
  if (request - 1 >= largest_cached_request_) return nullptr;
  std::byte*& chain = caches().chains[(request - 1) / kAlignment];
  std::byte* slot = chain;
  if (slot != nullptr) [[likely]]
    chain = next_in_chain(slot);
  return slot;
}

inline void* Heap::allocate_uncached(std::size_t request) {
  if (!is_large(request)) [[unlikely]]
    return request <= kMaxSlotSize ? allocate_small(request) : out_of_memory();
  return allocate_large(request);
}

[[gnu::always_inline]] inline void* Heap::allocate_large(std::size_t request) {
  const std::size_t size = block_size_for(request);
  if (size < kExactLimit) __builtin_unreachable();
  return allocate_block(size);
}

inline void* Heap::allocate(std::size_t request) {
  void* cached = try_allocate(request);
  return cached != nullptr ? cached : allocate_uncached(request);
}

// Each rarer way is a function of its own, so that the common ones save no registers.
[[gnu::always_inline]] inline void* Heap::allocate_block(std::size_t size) {
  const unsigned size_class = class_of(size);
  if (blocks_.bins().classes_from(size_class) != 0) return allocate_listed(size, size_class);
  return size <= blocks_.top_size() ? blocks_.take_from_top(size).payload() : allocate_at_end(size);
}

inline bool Heap::cache(std::size_t slot_class, void* payload) {
  std::byte*& chain = caches().chains[slot_class - 1];
  set_next_in_chain(static_cast<std::byte*>(payload), chain);
  chain = static_cast<std::byte*>(payload);
  return --frees_until_flush_ == 0;
}

// A block is cached with the largest slots that it can stand in for. 0 if it is not cached.
inline std::size_t Heap::cached_class_of(Block block) const {
  const std::size_t slot_class = block.tag() / kAlignment - 1;
  return slot_class - 1 < kSlotClasses && caches().demand[slot_class - 1] >= kDemandToCache
             ? slot_class
             : 0;
}

[[gnu::always_inline]] inline void Heap::release_block(Block block) {
  const std::size_t slot_class = cached_class_of(block);
  if (slot_class != 0) {
    if (cache(slot_class, block.payload())) [[unlikely]]
      flush();
    return;
  }
  blocks_.release(block);
  if (--frees_until_recount_ == 0) [[unlikely]]
    return recount_demand();
  if (blocks_.used_bytes() < tidy_below_) [[unlikely]]
    tidy();
}

inline bool Heap::flush_is_due_before_growing(std::size_t size) const {
  return frees_until_flush_ != kFreesPerFlush && blocks_.size() + size >= flush_at_size_;
}

}  // namespace heapwright::mm
