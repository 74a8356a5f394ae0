// A thread's freed slots and blocks, all of its own arena, in a sealed chain for each class. It
// takes no lock.
//
// It may hold little at first. It earns more room each time that it has to fetch again what it gave
// back, and loses that room with time. So it is large only while a program repeats itself.
#pragma once

#include "allocator/preload/arena.hpp"
#include "allocator/preload/outbox.hpp"

namespace heapwright::preload {

class ThreadCache {
 public:
  // With no arena, it has nothing and takes nothing.
  constexpr ThreadCache() = default;
  explicit ThreadCache(Arena& arena);

  Arena* arena() const { return arena_; }

  // The fast paths leave all that is amiss for the slow ones to report.
  // Null if the cache has no such block.
  void* try_allocate(std::size_t request);
  // From the arena if need be, and null if that has no memory. At most kLargestCachedRequest.
  void* refill_and_allocate(std::size_t request);

  // The two kinds of free that need no lock. They return false, and do nothing, for any other.
  bool try_release_slot(void* payload);
  bool try_release_block(void* payload);
  // For what Arena::inspect has passed. True if it sent a batch to another arena.
  bool release(Arena& home, void* payload, Held held);

  // 0 unless a live slot of the thread's arena starts there.
  std::size_t slot_class_at(const void* payload) const;
  // 0 unless the header of a live block lies before it, in the thread's arena.
  std::size_t block_size_at(void* payload) const;
  void put_slot(std::size_t slot_class, void* payload) { put(slot_class, slot_class, 1, payload); }

  // A call that passes the cache by still brings its next review nearer.
  void tick() { count(0, 1); }
  // Gives back all that it holds, and the room that it has earned.
  void empty();
  void move_to(Arena& arena);
  // With its outboxes.
  std::size_t held_bytes() const;
  // The other threads' caches are gone, and so is their share of the room.
  void after_fork_in_child() const;

  CacheLinks& links() { return links_; }
  // For mm_check.
  static const ThreadCache& with(const CacheLinks& links);
  std::span<std::byte* const> chains() const { return chains_; }
  std::span<const Outbox> outboxes() const { return outboxes_; }
  std::size_t cached_granules() const;

 private:
  // One addition counts a free's size, in the low bits, and counts down to a review, in the rest.
  static constexpr std::int64_t kTick = std::int64_t{1} << 22;
  // Often enough to purge soon in a quiet program. A review costs as much as five frees.
  static constexpr std::int64_t kTicksPerReview = 256;
  // A block counts for a tick more for each of these, so that few bytes come between reviews.
  static constexpr std::size_t kGranulesPerTick = 512;
  // A thread that frees for more arenas than this sends smaller batches.
  static constexpr std::size_t kOutboxes = 8;

  std::size_t granule_at(const void* payload) const {
    // A pointer that is not aligned lands beyond any heap.
    return std::rotr(address_of(payload) - heap_start_, std::countr_zero(kGranule));
  }
  bool is_freed(const void* payload) const {
    return key_.has_sealed(static_cast<const std::byte*>(payload));
  }
  void* take(std::size_t cache_class, std::size_t granules);
  void put(std::size_t cache_class, std::size_t granules, std::size_t ticks, void* payload);
  void count(std::size_t granules, std::size_t ticks);

  void follow_heap();
  void expect_empty(std::size_t cache_class) const;
  void* refill_slots(std::size_t slot_class);
  void* allocate_block(std::size_t request);
  bool regret(std::size_t cache_class, std::size_t granules);
  void note_given_back(std::size_t cache_class, std::size_t granules);
  void settle_count();
  void review();
  void age(Milliseconds now);
  void set_earned(std::size_t granules);
  void shed(std::size_t most_blocks);

  // All that the fast paths use, but for a chain, is in one cache line.
  alignas(64) std::uintptr_t heap_start_ = 0;
  std::size_t heap_granules_ = 0;  // it may lag behind the heap
  const mm::PageEntry* page_map_ = nullptr;
  mm::ChainKey key_;
  std::int64_t tally_ = kTicksPerReview * kTick;
  std::size_t taken_ = 0;
  std::array<std::byte*, kCacheClasses> chains_{};

  Arena* arena_ = nullptr;
  // These are in granules too. The first lags behind until the count is settled.
  std::size_t held_ = 0;
  std::size_t earned_ = 0;
  std::size_t regretted_ = 0;  // room that it takes when it needs it
  std::array<std::uint32_t, kCacheClasses> given_back_{};

  std::size_t next_shed_ = 0;
  std::size_t classes_to_renew_ = 0;
  Milliseconds last_aged_ = 0;
  Milliseconds last_renewed_ = 0;
  std::array<Outbox, kOutboxes> outboxes_{};
  CacheLinks links_;
};

[[gnu::always_inline]] inline void* ThreadCache::take(std::size_t cache_class,
                                                      std::size_t granules) {
  std::byte* const block = chains_[cache_class];
  if (block == nullptr || !key_.has_sealed(block)) [[unlikely]]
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

[[gnu::always_inline]] inline void ThreadCache::count(std::size_t granules, std::size_t ticks) {
  tally_ += static_cast<std::int64_t>(granules) - static_cast<std::int64_t>(ticks) * kTick;
  if (tally_ < 0) [[unlikely]]
    review();
}

[[gnu::always_inline]] inline void ThreadCache::put(std::size_t cache_class, std::size_t granules,
                                                    std::size_t ticks, void* payload) {
  auto* const block = static_cast<std::byte*>(payload);
  key_.seal(block, chains_[cache_class]);
  chains_[cache_class] = block;
  count(granules, ticks);
}

[[gnu::always_inline]] inline std::size_t ThreadCache::slot_class_at(const void* payload) const {
  const std::size_t granule = granule_at(payload);
  if (granule >= heap_granules_) [[unlikely]]
    return 0;
  const PageCode code = code_of(page_map_[granule / kGranulesPerPage]);
  if (!starts_slot(code, granule) || is_freed(payload)) [[unlikely]]
    return 0;
  if (slot_class_in(code) == 0) __builtin_unreachable();
  return slot_class_in(code);
}

[[gnu::always_inline]] inline std::size_t ThreadCache::block_size_at(void* payload) const {
  const std::size_t granule = granule_at(payload);
  if (granule >= heap_granules_ || code_of(page_map_[granule / kGranulesPerPage]) != 0) [[unlikely]]
    return 0;
  if (granule == 0) [[unlikely]]
    return 0;  // its tag would lie before the heap
  const mm::Tag tag = mm::Block(payload).live_tag();
  if ((tag & mm::kFlags & ~mm::kPreviousUsed) != mm::kUsed || is_freed(payload)) [[unlikely]]
    return 0;
  return tag & ~mm::kFlags;
}

[[gnu::always_inline]] inline bool ThreadCache::try_release_slot(void* payload) {
  const std::size_t slot_class = slot_class_at(payload);
  if (slot_class == 0) return false;
  put_slot(slot_class, payload);
  return true;
}

[[gnu::always_inline]] inline bool ThreadCache::try_release_block(void* payload) {
  const std::size_t size = block_size_at(payload);
  if (size < kSmallestCachedBlock || size > kLargestCachedBlock) return false;
  const std::size_t cache_class = cache_class_of_block(size);
  const std::size_t granules = size / kGranule;
  if (granules != kGranulesIn[cache_class]) return false;
  put(cache_class, granules, 1 + granules / kGranulesPerTick, payload);
  return true;
}

inline bool ThreadCache::release(Arena& home, void* payload, Held held) {
  tick();
  if (&home != arena_ && held.size < Outbox::kBytesPerBatch)
    return outboxes_[home.number() % kOutboxes].add(home, payload, held.size);
  if (&home == arena_) {
    follow_heap();
    if (try_release_slot(payload) || try_release_block(payload)) return false;
    if (held.size >= kSmallestCachedBlock && held.size <= kLargestCachedBlock) {
      const std::size_t cache_class = cache_class_of_block(held.size);
      note_given_back(cache_class, kGranulesIn[cache_class]);
    }
  }
  home.release(payload);
  return false;
}

}  // namespace heapwright::preload
