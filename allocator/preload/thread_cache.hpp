// A thread's freed slots and blocks, all of its own arena, in a sealed chain for each class. It
// takes no lock.
//
// It may hold little at first. It earns more room each time that it has to fetch again what it gave
// back, and loses that room with time. So it is large only while a program repeats itself.
#pragma once

#include "allocator/preload/allowance.hpp"
#include "allocator/preload/arenas.hpp"
#include "allocator/preload/heap_view.hpp"
#include "allocator/preload/outbox.hpp"
#include "allocator/preload/tally.hpp"

namespace heapwright::preload {

class ThreadCache {
 public:
  // With no arena, it has nothing and takes nothing.
  constexpr ThreadCache() = default;
  // In a block of that arena. Null if there is no memory.
  static ThreadCache* create(Arena& arena);

  Arena* arena() const { return arena_; }

  // The fast paths leave all that is amiss for the slow ones to report.
  // Null if the cache has no such block.
  void* try_allocate(std::size_t request);
  // From the arena if need be, and null if that has no memory. At most kLargestCachedRequest.
  void* refill_and_allocate(std::size_t request);
  // A block from the arena. Where the heap would have to grow, a large cache gives way first.
  Allocation allocate_in_arena(BlockRequest request);

  // The two kinds of free that need no lock. They return false, and do nothing, for any other.
  bool try_release_slot(void* payload);
  bool try_release_block(void* payload);
  // For what Arena::inspect has passed, in the thread's own arena.
  void release_own(void* payload, Held held);

  // False if that arena's blocks have to go straight back.
  bool has_outbox_for(const Arena& home) const {
    return home.number() < outbox_count_ && arena_ != &home;
  }
  Outbox& outbox_for(const Arena& home) { return first_outbox()[home.number()]; }
  // For an outbox that is full.
  void deliver_to(Arena& home);

  // Of the thread's arena. It may lag behind the heap.
  const HeapView& view() const { return view_; }
  void put_slot(std::size_t slot_class, void* payload) { put(slot_class, slot_class, payload); }

  // A call that passes the cache by still brings its next review nearer.
  void tick() { count(0); }
  // Gives back all that it holds, and the room that it has earned.
  void empty();
  void move_to(Arena& arena);
  // With its outboxes.
  std::size_t held_bytes() const;
  std::size_t earned_bytes() const { return earned_ * kGranule; }

  CacheLinks& links() { return links_; }
  // For mm_check.
  static const ThreadCache& with(const CacheLinks& links);
  std::span<std::byte* const> chains() const { return chains_; }
  std::span<const Outbox> outboxes() const {
    return {reinterpret_cast<const Outbox*>(this + 1), outbox_count_};
  }
  std::size_t cached_granules() const;

 private:
  void* take(std::size_t cache_class, std::size_t granules);
  void put(std::size_t cache_class, std::size_t granules, void* payload);
  void count(std::size_t granules);

  // They follow the cache. Each arena has its own, so that batches do not shrink as arenas are
  // added.
  Outbox* first_outbox() { return reinterpret_cast<Outbox*>(this + 1); }
  void enter(Arena& arena);
  void follow_heap();
  void expect_empty(std::size_t cache_class) const;
  void* take_from_classes_after(std::size_t cache_class);
  mm::Slots take_slots_in_arena(std::size_t slot_class);
  std::size_t most_that_may_grow_heap() const;
  void give_way();
  void* refill_and_take(std::size_t cache_class, mm::Slots chain);
  void regret(std::size_t cache_class, std::size_t granules);
  void note_given_back(std::size_t cache_class, std::size_t granules);
  std::size_t room() const;
  void deliver_all();
  void start_tally();
  void review();
  void review_at(Milliseconds now);
  void age(Milliseconds now);
  void set_earned(std::size_t granules);
  void shed(std::size_t most_blocks);
  std::size_t shed_class(std::size_t cache_class, std::size_t kept, std::size_t most_blocks);

  // All that the fast paths use, but for a chain, is in one cache line.
  alignas(kCacheLine) HeapView view_;
  Tally tally_;  // since the last review
  std::size_t taken_ = 0;
  std::array<std::byte*, kCacheClasses> chains_{};

  Arena* arena_ = nullptr;
  std::size_t outbox_count_ = 0;  // none, for a thread with no cache
  // These are in granules too. The first leaves out what the tally and `taken_` have counted.
  std::size_t held_ = 0;
  std::size_t earned_ = 0;
  std::size_t regretted_ = 0;  // room that it takes when it needs it
  std::array<std::uint32_t, kCacheClasses> given_back_{};

  // In its whole life. A producer only fetches, and a thread whose cache suffices only frees.
  std::size_t blocks_fetched_ = 0;
  std::size_t blocks_freed_ = 0;
  std::size_t next_shed_ = 0;
  std::size_t classes_to_renew_ = 0;
  Milliseconds last_aged_ = 0;
  Milliseconds last_renewed_ = 0;
  CacheLinks links_;
};

[[gnu::always_inline]] inline void* ThreadCache::take(std::size_t cache_class,
                                                      std::size_t granules) {
  std::byte* const block = chains_[cache_class];
  if (block == nullptr || !view_.key().has_sealed(block)) [[unlikely]]
    return nullptr;
  chains_[cache_class] = mm::ChainKey::next_of_sealed(block);
  mm::ChainKey::break_seal(block);
  taken_ += granules;
  return block;
}

[[gnu::always_inline]] inline void* ThreadCache::try_allocate(std::size_t request) {
  if (request <= mm::kLargestSlotSize) [[likely]]
    return take(mm::slot_class_of(request), mm::slot_class_of(request));
  if (request > kLargestCachedRequest) [[unlikely]]
    return nullptr;
  const std::size_t cache_class = cache_class_of_request(request);
  return take(cache_class, kGranulesIn[cache_class]);
}

[[gnu::always_inline]] inline void ThreadCache::count(std::size_t granules) {
  if (tally_.add(granules)) [[unlikely]]
    review();
}

[[gnu::always_inline]] inline void ThreadCache::put(std::size_t cache_class, std::size_t granules,
                                                    void* payload) {
  auto* const block = static_cast<std::byte*>(payload);
  view_.key().seal(block, chains_[cache_class]);
  chains_[cache_class] = block;
  count(granules);
}

[[gnu::always_inline]] inline bool ThreadCache::try_release_slot(void* payload) {
  if (!view_.has_live_slot_at(payload)) [[unlikely]]
    return false;
  put_slot(view_.slot_class_of(payload), payload);
  return true;
}

[[gnu::always_inline]] inline bool ThreadCache::try_release_block(void* payload) {
  const std::size_t size = view_.block_size_at(payload);
  const std::size_t cache_class = cache_class_filled_by(size);
  if (cache_class == 0) return false;
  put(cache_class, size / kGranule, payload);
  return true;
}

}  // namespace heapwright::preload
