// One heap of blocks and runs, in a region of its own. Threads may share it, and any thread may
// give back what is its, so all that changes the heap is done under its lock. Its inbox needs none.
//
// In the child of a fork, an arena whose lock is lost has no memory to give, and what is given back
// to it stays out of use. Its live blocks are as good as ever.
#pragma once

#include <bitset>

#include "allocator/chain.hpp"
#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/gaps.hpp"
#include "allocator/preload/heap_view.hpp"
#include "allocator/preload/idle_pages.hpp"
#include "allocator/preload/inbox.hpp"
#include "allocator/preload/lock.hpp"
#include "allocator/preload/misuse.hpp"
#include "allocator/preload/region.hpp"
#include "allocator/preload/thp.hpp"
#include "allocator/run_heap.hpp"

namespace heapwright::preload {

struct Allocation {
  std::byte* payload = nullptr;
  std::span<std::byte> zeros;  // a part that need not be cleared, if that was asked for
};

struct BlockRequest {
  std::size_t bytes;  // at most kMaxRequest, as is the alignment
  std::size_t alignment = mm::kAlignment;
  bool finds_zeros = false;
  bool may_grow_heap = true;
  bool is_for_cache = false;  // it has a cache class, and is too large for a slot
};

// A slot or a block that the program holds.
struct Held {
  std::size_t size;
  bool is_slot;

  std::size_t usable_size() const { return is_slot ? size : size - mm::kTagSize; }
};

struct ArenaUsage {
  std::size_t heap_bytes;  // without its gaps
  std::size_t lent_bytes;  // to the program, and to the threads' caches
  std::size_t idle_bytes;
};

// A thread's cache is a block of an arena, and is in that arena's list so that mm_check finds it.
struct CacheLinks {
  CacheLinks* next = nullptr;
  CacheLinks** back = nullptr;  // the link that leads here
};

class Arena {
 public:
  // It lives in its region, which has room for the heap's tables, and is never given up.
  static Arena* create(const Region& region, mm::ChainKey key, std::size_t number);

  // These need no lock.
  std::size_t number() const { return number_; }
  mm::ChainKey key() const { return key_; }
  const Region& region() const { return region_; }
  HeapView view() const { return {region_, key_}; }
  bool holds(const void* pointer) const {
    return offset_of(pointer) < region_.mapped_bytes() && !gaps_.cover(offset_of(pointer));
  }
  // Aborts unless the pointer looks like a live block's.
  Held inspect(void* payload) const;
  // For a slot or a block that is lent. 0 if no cache would take it.
  std::size_t cache_class_at(std::byte* payload) const;
  // Aborts unless the link is sealed.
  std::byte* next_after(const std::byte* link) const;
  Inbox& inbox() { return inbox_; }
  const Inbox& inbox() const { return inbox_; }
  // How often it has been asked for memory, as a hint.
  std::size_t loans() const { return loans_.get(); }
  std::size_t idle_bytes() const { return idle_.bytes(); }
  bool is_lost() const { return lock_.is_lost(); }

  // The threads that allocate here. It is only a hint, and need not be right after a fork.
  int threads() const { return threads_.get(); }
  void join() { threads_.add(1); }
  void leave() { threads_.subtract(1); }
  void forget_threads() { threads_.set(0); }

  void enlist(CacheLinks& cache);
  void unlist(CacheLinks& cache);

  // These give nothing, and change nothing, if there is no memory.
  mm::Slots take_from_inbox(std::size_t cache_class);  // as a sealed chain, and with no lock
  mm::Slots take_slots(std::size_t slot_class);        // as a sealed chain
  mm::Slots take_slots_without_growing(std::size_t slot_class);
  Allocation allocate(BlockRequest request);
  bool resize_in_place(mm::Block block, std::size_t request);

  void release(void* payload);
  // Takes up to `most` off the front of a sealed chain, and returns how many.
  std::size_t release_chain(std::byte*& chain, std::size_t most = SIZE_MAX);
  // Frees what waits in the inbox.
  void collect();

  // These two do nothing if the arena is busy. The first frees and purges what is old.
  void age(std::size_t epochs);
  std::size_t purge_unearned(std::size_t most_bytes);
  void purge(std::size_t most_bytes);
  // Gives back every free page. True if there was any.
  bool trim();

  ArenaUsage usage();

  // For mm_check, which holds the lock while it asks for the rest.
  Lock& lock() { return lock_; }
  const mm::RunHeap& heap() const { return heap_; }
  const IdlePages& idle_pages() const { return idle_; }
  const Gaps& gaps() const { return gaps_; }
  const CacheLinks* first_cache() const { return first_cache_; }
  std::size_t lent_bytes() const { return lent_bytes_; }  // with the inbox
  std::size_t slots_in_runs(std::size_t slot_class) const { return slots_in_runs_[slot_class]; }

 private:
  Arena(const Region& region, mm::ChainKey key, std::size_t number);
  static std::byte* extend(void* context, std::size_t bytes);
  std::size_t offset_of(const void* pointer) const {
    return address_of(pointer) - address_of(region_.heap_start());
  }

  // In a reserved region, the kernel would soon put other mappings there.
  bool may_have_gaps() const { return !region_.is_reserved(); }
  void count_loan() { loans_.set(loans_.get() + 1); }

  mm::Slots lend_slots(std::size_t slot_class, bool may_grow_heap);
  mm::Slots make_run(std::size_t slot_class, bool may_grow_heap);
  std::size_t rounded_for_cache(std::size_t request) const;
  mm::Block find_block(BlockRequest request);
  bool reclaim_before_growing(std::size_t size);
  bool take_back_inbox();
  std::size_t take_back(std::byte*& chain, std::size_t most);
  std::size_t drop(std::byte*& chain, std::size_t most) const;
  void take_back_slots(std::size_t slot_class, mm::Slots slots, std::byte* last);
  void take_back_block(mm::Block block);
  void check_neighbours(mm::Block block) const;
  void free_block(mm::Block block);
  void purge_excess();
  std::size_t after_purging(std::size_t bytes);

  // Every foreign free reads these, so they share no cache line with what the lock guards.
  Region region_;
  const mm::ChainKey key_;
  const std::size_t number_;
  Relaxed<int> threads_;

  Inbox inbox_;

  alignas(kCacheLine) Lock lock_;
  mm::RunHeap heap_;
  IdlePages idle_;
  std::size_t break_ = 0;
  std::size_t lent_bytes_ = 0;
  Relaxed<std::size_t> loans_;
  // The cache classes of which a block has come back in this epoch.
  std::bitset<kCacheClasses> comes_and_goes_;
  std::size_t epochs_uncollected_ = 0;
  ThpAdvisor thp_;
  CacheLinks* first_cache_ = nullptr;
  std::array<std::uint32_t, mm::kRunClasses + 1> slots_in_runs_{};
  Gaps gaps_;
};

static_assert(sizeof(Arena) <= Region::kHeadSize);
static_assert(Region::kSpacing / kGranule <= std::size_t{1} << 32, "an inbox counts in granules");

inline std::size_t Arena::cache_class_at(std::byte* payload) const {
  const std::size_t slot_class =
      region_.page_map()[offset_of(payload) / mm::kRunPageSize].slot_class;
  return slot_class != 0 ? slot_class
                         : cache_class_filled_by(mm::Block(payload).live_tag() & ~mm::kFlags);
}

inline std::byte* Arena::next_after(const std::byte* link) const {
  if (!key_.has_sealed(link)) report_forged_link(link);
  return mm::ChainKey::next_of_sealed(link);
}

}  // namespace heapwright::preload
