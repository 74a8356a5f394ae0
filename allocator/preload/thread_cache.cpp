// How much a thread's cache holds, and for how long.
#include "allocator/preload/thread_cache.hpp"

#include <algorithm>
#include <utility>

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/misuse.hpp"

namespace heapwright::preload {
namespace {

// A few runs, which is little beside a thread's stack.
constexpr std::size_t kFirstRoom = (std::size_t{128} << 10) / kGranule;
// For all threads together. No other thread can take back what a sleeping one holds.
constexpr std::size_t kMostEarnedRoom = (std::size_t{64} << 20) / kGranule;
// A cache loses this fraction of its earned room, and of its regrets, in each epoch.
constexpr std::size_t kLostPerEpoch = 4;
// After this many, what is left is not worth the arithmetic.
constexpr std::size_t kEpochsToLoseAll = 32;
// The oldest blocks of a chain may never be reached, and each pins a run. So this often, every
// chain goes back once.
constexpr Milliseconds kRenewalInterval = 1024;
// A review gives back at most this many blocks, which is more than can have come since the last. A
// thread that has been quiet gives back that many for each epoch.
constexpr std::size_t kMostShed = 512;
constexpr std::size_t kMostShedPerQuietEpoch = 16384;

constinit Relaxed<std::size_t> room_left{kMostEarnedRoom};

template <typename Count>
Count faded(Count count, std::size_t epochs) {
  if (epochs >= kEpochsToLoseAll) return 0;
  for (; epochs > 0; --epochs)
    count = static_cast<Count>(count / kLostPerEpoch * (kLostPerEpoch - 1));
  return count;
}

}  // namespace

ThreadCache::ThreadCache(Arena& arena) : last_aged_(coarse_now()), last_renewed_(last_aged_) {
  move_to(arena);
}

void ThreadCache::move_to(Arena& arena) {
  empty();
  arena_ = &arena;
  heap_start_ = address_of(arena.region().heap_start());
  heap_granules_ = arena.region().mapped_bytes() / kGranule;
  page_map_ = arena.region().page_map();
  key_ = arena.key();
}

void* ThreadCache::refill_and_allocate(std::size_t request) {
  tick();
  follow_heap();
  return request <= mm::kLargestSlotSize ? refill_slots(mm::slot_class_of(request))
                                         : allocate_block(request);
}

// As one heap grows, the others give up as much that is idle, or the peak would be their sum.
void ThreadCache::follow_heap() {
  const std::size_t granules = arena_->region().mapped_bytes() / kGranule;
  if (granules == heap_granules_) [[likely]]
    return;
  std::size_t bytes = (granules - std::exchange(heap_granules_, granules)) * kGranule;
  for (Arena* other : arenas::all()) {
    if (other != arena_ && bytes > 0) bytes -= std::min(bytes, other->purge_unearned(bytes));
  }
}

// The fast path has refused whatever is there.
void ThreadCache::expect_empty(std::size_t cache_class) const {
  if (chains_[cache_class] != nullptr) report_forged_link(chains_[cache_class]);
}

void* ThreadCache::refill_slots(std::size_t slot_class) {
  expect_empty(slot_class);
  const mm::Slots slots = arena_->take_slots(slot_class);
  chains_[slot_class] = slots.first;
  held_ += slots.count * slot_class;
  regret(slot_class, slots.count * slot_class);
  void* slot = take(slot_class, slot_class);
  if (slot == nullptr) expect_empty(slot_class);
  return slot;
}

// Only a block of its class's full size can be cached. Rounding up pays only if such blocks come
// and go, so a program that keeps its blocks loses nothing.
void* ThreadCache::allocate_block(std::size_t request) {
  const std::size_t cache_class = cache_class_of_request(request);
  const std::size_t granules = kGranulesIn[cache_class];
  expect_empty(cache_class);
  const bool comes_and_goes = regret(cache_class, granules);
  return arena_->allocate({comes_and_goes ? granules * kGranule - mm::kTagSize : request}).payload;
}

// True if a larger cache would have had some of it.
bool ThreadCache::regret(std::size_t cache_class, std::size_t granules) {
  const std::size_t missed = std::min<std::size_t>(given_back_[cache_class], granules);
  given_back_[cache_class] -= static_cast<std::uint32_t>(missed);
  regretted_ += missed;
  return missed != 0;
}

void ThreadCache::note_given_back(std::size_t cache_class, std::size_t granules) {
  given_back_[cache_class] =
      static_cast<std::uint32_t>(std::min(given_back_[cache_class] + granules, kMostEarnedRoom));
}

std::size_t ThreadCache::cached_granules() const {
  return held_ + static_cast<std::size_t>(tally_ & (kTick - 1)) - taken_;
}

void ThreadCache::settle_count() {
  held_ = cached_granules();
  tally_ &= ~(kTick - 1);
  taken_ = 0;
}

[[gnu::noinline]] void ThreadCache::review() {
  settle_count();
  tally_ = kTicksPerReview * kTick;
  const Milliseconds now = coarse_now();
  if (now - last_aged_ >= IdlePages::kEpoch) [[unlikely]]
    return age(now);
  if (held_ > kFirstRoom + earned_ || classes_to_renew_ != 0) shed(kMostShed);
}

void ThreadCache::age(Milliseconds now) {
  const std::size_t epochs = (now - last_aged_) / IdlePages::kEpoch;
  last_aged_ = now;
  set_earned(faded(earned_, epochs));
  regretted_ = faded(regretted_, epochs);
  for (std::uint32_t& granules : given_back_) granules = faded(granules, epochs);
  if (now - last_renewed_ >= kRenewalInterval) {
    last_renewed_ = now;
    classes_to_renew_ = kCacheClasses;
  }
  shed(kMostShed + (epochs - 1) * kMostShedPerQuietEpoch);
  for (Outbox& outbox : outboxes_) outbox.deliver();
  // Purge every arena, since the threads of another one may be asleep or have ended.
  for (Arena* arena : arenas::all()) arena->purge_aged(now);
}

// All caches share one allowance, so this one may get less than it has earned.
void ThreadCache::set_earned(std::size_t granules) {
  std::size_t left = room_left.get();
  std::size_t granted = 0;
  do {
    granted = std::min(granules, earned_ + left);
  } while (granted != earned_ && !room_left.replace(left, left + earned_ - granted));
  earned_ = granted;
}

void ThreadCache::shed(std::size_t most_blocks) {
  if (held_ > kFirstRoom + earned_) set_earned(earned_ + std::exchange(regretted_, 0));
  const std::size_t room = kFirstRoom + earned_;
  while (most_blocks > 0 && (held_ > room || classes_to_renew_ != 0)) {
    std::byte*& chain = chains_[next_shed_];
    if (chain == nullptr) {
      next_shed_ = (next_shed_ + 1) % kCacheClasses;
      if (classes_to_renew_ != 0) --classes_to_renew_;
      continue;
    }
    const std::size_t granules = kGranulesIn[next_shed_];
    const std::size_t excess = classes_to_renew_ != 0 ? SIZE_MAX : (held_ - room) / granules + 1;
    const std::size_t blocks = arena_->release_chain(chain, std::min(most_blocks, excess));
    most_blocks -= blocks;
    held_ -= blocks * granules;
    note_given_back(next_shed_, blocks * granules);
  }
}

void ThreadCache::empty() {
  for (std::byte*& chain : chains_) {
    if (chain != nullptr) arena_->release_chain(chain);
  }
  for (Outbox& outbox : outboxes_) outbox.deliver();
  settle_count();
  held_ = regretted_ = 0;
  set_earned(0);
}

std::size_t ThreadCache::held_bytes() const {
  std::size_t bytes = cached_granules() * kGranule;
  for (const Outbox& outbox : outboxes_) bytes += outbox.bytes();
  return bytes;
}

const ThreadCache& ThreadCache::with(const CacheLinks& links) {
  return *pointer_to<const ThreadCache>(address_of(&links) - offsetof(ThreadCache, links_));
}

void ThreadCache::after_fork_in_child() const { room_left.set(kMostEarnedRoom - earned_); }

}  // namespace heapwright::preload
