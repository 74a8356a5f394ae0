// How much a thread's cache holds, and for how long.
#include "allocator/preload/thread_cache.hpp"

#include <algorithm>
#include <memory>
#include <new>
#include <utility>

#include "allocator/preload/misuse.hpp"

namespace heapwright::preload {
namespace {

// A full cache may go this fraction beyond its room, or each free would bring a review.
constexpr std::size_t kRoomPerExcess = 8;
// A cache loses this fraction of its earned room, and of its regrets, in each epoch.
constexpr std::size_t kLostPerEpoch = 4;
// After this many, what is left is not worth the arithmetic.
constexpr std::size_t kEpochsToLoseAll = 32;
// The oldest blocks of a chain may never be reached, and each pins a run. So this often, every
// chain goes back once, and every outbox.
constexpr Milliseconds kRenewalInterval = 1024;
// A review gives back at most this many blocks, which is more than were freed since the last. A
// thread that has been quiet gives back that many for each epoch.
constexpr std::size_t kMostShed = 512;
constexpr std::size_t kMostShedPerQuietEpoch = 16384;
// A block of one of the next few classes may serve a request whose own has none. Neighbours then
// share their spare blocks, so a cache needs fewer.
constexpr std::size_t kClassesThatStandIn = 3;
// Cached blocks serve only their own class. A cache may make the heap grow while it holds this
// much, or this fraction of the heap. Beyond that, it only fills memory that is free anyway.
constexpr std::size_t kBytesThatMayGrowHeap = std::size_t{256} << 10;
constexpr std::size_t kHeapPerCacheThatGrowsIt = 8;

template <typename Count>
Count faded(Count count, std::size_t epochs) {
  if (epochs >= kEpochsToLoseAll) return 0;
  for (; epochs > 0; --epochs)
    count = static_cast<Count>(count / kLostPerEpoch * (kLostPerEpoch - 1));
  return count;
}

}  // namespace

ThreadCache* ThreadCache::create(Arena& arena) {
  const std::size_t outboxes = std::max(arenas::most_for_threads(), arenas::all().size());
  std::byte* const memory =
      arena.allocate({sizeof(ThreadCache) + outboxes * sizeof(Outbox), alignof(ThreadCache)})
          .payload;
  if (memory == nullptr) return nullptr;
  auto* const cache = new (memory) ThreadCache;
  cache->outbox_count_ = outboxes;
  // Threads that start together would otherwise all deliver at once, and overflow the inboxes.
  const auto head_start = static_cast<std::uint32_t>(arena.number() * Tally::kMostFrees / outboxes);
  std::uninitialized_fill_n(cache->first_outbox(), outboxes, Outbox::empty(head_start));
  cache->last_aged_ = cache->last_renewed_ = coarse_now();
  cache->enter(arena);
  cache->start_tally();
  return cache;
}

void ThreadCache::move_to(Arena& arena) {
  empty();
  enter(arena);
}

void ThreadCache::enter(Arena& arena) {
  arena_ = &arena;
  view_ = arena.view();
}

void* ThreadCache::refill_and_allocate(std::size_t request) {
  follow_heap();
  const bool is_slot = request <= mm::kLargestSlotSize;
  const std::size_t cache_class =
      is_slot ? mm::slot_class_of(request) : cache_class_of_request(request);
  expect_empty(cache_class);
  if (void* larger = is_slot ? nullptr : take_from_classes_after(cache_class)) return larger;
  mm::Slots chain = arena_->take_from_inbox(cache_class);
  if (chain.count == 0 && is_slot) chain = take_slots_in_arena(cache_class);
  if (chain.count != 0) return refill_and_take(cache_class, chain);
  regret(cache_class, kGranulesIn[cache_class]);
  tick();
  return is_slot ? nullptr : allocate_in_arena({.bytes = request, .is_for_cache = true}).payload;
}

void* ThreadCache::take_from_classes_after(std::size_t cache_class) {
  const std::size_t last = std::min(cache_class + kClassesThatStandIn, kCacheClasses - 1);
  while (++cache_class <= last) {
    if (void* block = take(cache_class, kGranulesIn[cache_class])) return block;
  }
  return nullptr;
}

mm::Slots ThreadCache::take_slots_in_arena(std::size_t slot_class) {
  if (cached_granules() > most_that_may_grow_heap()) {
    const mm::Slots reused = arena_->take_slots_without_growing(slot_class);
    if (reused.count != 0) return reused;
    give_way();
  }
  return arena_->take_slots(slot_class);
}

Allocation ThreadCache::allocate_in_arena(BlockRequest request) {
  if (cached_granules() > most_that_may_grow_heap()) {
    BlockRequest without_growing = request;
    without_growing.may_grow_heap = false;
    const Allocation reused = arena_->allocate(without_growing);
    if (reused.payload != nullptr) return reused;
    give_way();
  }
  return arena_->allocate(request);
}

std::size_t ThreadCache::most_that_may_grow_heap() const {
  return std::max(kBytesThatMayGrowHeap, view_.bytes() / kHeapPerCacheThatGrowsIt) / kGranule;
}

// The largest blocks go first, since they free the most memory for the work.
void ThreadCache::give_way() {
  held_ = cached_granules();
  const std::size_t kept = most_that_may_grow_heap();
  std::size_t most_blocks = kMostShed;
  for (std::size_t cache_class = kCacheClasses - 1; cache_class > 0; --cache_class) {
    if (held_ <= kept || most_blocks == 0) break;
    most_blocks -= shed_class(cache_class, kept, most_blocks);
  }
  start_tally();
}

void* ThreadCache::refill_and_take(std::size_t cache_class, mm::Slots chain) {
  const std::size_t granules = kGranulesIn[cache_class];
  chains_[cache_class] = chain.first;
  blocks_fetched_ += chain.count;
  regret(cache_class, chain.count * granules);
  void* block = take(cache_class, granules);
  if (block == nullptr) report_forged_link(chain.first);
  count(chain.count * granules);
  return block;
}

void ThreadCache::release_own(void* payload, Held held) {
  follow_heap();
  if (try_release_slot(payload) || try_release_block(payload)) return;
  if (is_in_a_cache_class(held.size)) {
    const std::size_t cache_class = cache_class_of_block(held.size);
    note_given_back(cache_class, kGranulesIn[cache_class]);
  }
  arena_->release(payload);
  tick();
}

// A consumer may make no other calls, so this looks at the clock too.
void ThreadCache::deliver_to(Arena& home) {
  outbox_for(home).deliver(home);
  review_at(coarse_now());
}

void ThreadCache::deliver_all() {
  for (Arena* home : arenas::all()) {
    if (has_outbox_for(*home)) outbox_for(*home).deliver(*home);
  }
}

// As one heap grows, the others give up as much that is idle, or the peak would be their sum.
void ThreadCache::follow_heap() {
  const std::size_t known = view_.bytes();
  if (arena_->region().mapped_bytes() == known) [[likely]]
    return;
  view_ = arena_->view();
  std::size_t bytes = view_.bytes() - known;
  for (Arena* other : arenas::all()) {
    if (other != arena_ && bytes > 0) bytes -= std::min(bytes, other->purge_unearned(bytes));
  }
}

// The fast path has refused whatever is there.
void ThreadCache::expect_empty(std::size_t cache_class) const {
  if (chains_[cache_class] != nullptr) report_forged_link(chains_[cache_class]);
}

// Counts what a larger cache would not have had to fetch.
void ThreadCache::regret(std::size_t cache_class, std::size_t granules) {
  const std::size_t missed = std::min<std::size_t>(given_back_[cache_class], granules);
  given_back_[cache_class] -= static_cast<std::uint32_t>(missed);
  regretted_ += missed;
}

void ThreadCache::note_given_back(std::size_t cache_class, std::size_t granules) {
  given_back_[cache_class] = static_cast<std::uint32_t>(
      std::min(given_back_[cache_class] + granules, allowance::kMostEarnedBytes / kGranule));
}

std::size_t ThreadCache::cached_granules() const { return held_ + tally_.granules() - taken_; }

std::size_t ThreadCache::room() const {
  const std::size_t most = allowance::most_bytes_after(std::max(blocks_fetched_, blocks_freed_));
  return std::min(allowance::first_bytes() + earned_bytes(), most) / kGranule;
}

// The count of frees goes on, so that a review for lack of room does not put off a look at the
// clock.
void ThreadCache::start_tally() {
  const std::size_t room = this->room();
  const std::size_t unused = room - std::min(room, held_);
  tally_ = Tally(unused + room / kRoomPerExcess, tally_.frees() % Tally::kMostFrees);
  taken_ = 0;
}

[[gnu::noinline]] void ThreadCache::review() {
  if (tally_.frees() != Tally::kMostFrees) return review_at(last_aged_);
  blocks_freed_ += Tally::kMostFrees;
  review_at(coarse_now());
}

void ThreadCache::review_at(Milliseconds now) {
  held_ = cached_granules();
  if (now - last_aged_ >= IdlePages::kEpoch) [[unlikely]] {
    age(now);
  } else if (held_ > room() || classes_to_renew_ != 0) {
    shed(kMostShed);
  }
  start_tally();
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
    deliver_all();
  }
  shed(kMostShed + (epochs - 1) * kMostShedPerQuietEpoch);
  arenas::age(now);
}

// All caches share one allowance, so this one may get less than it has earned.
void ThreadCache::set_earned(std::size_t granules) {
  earned_ = allowance::exchange_earned(earned_bytes(), granules * kGranule) / kGranule;
}

void ThreadCache::shed(std::size_t most_blocks) {
  if (held_ > room()) set_earned(earned_ + std::exchange(regretted_, 0));
  const std::size_t room = this->room();
  while (most_blocks > 0 && (held_ > room || classes_to_renew_ != 0)) {
    most_blocks -= shed_class(next_shed_, classes_to_renew_ != 0 ? 0 : room, most_blocks);
    if (chains_[next_shed_] != nullptr) continue;
    next_shed_ = (next_shed_ + 1) % kCacheClasses;
    if (classes_to_renew_ != 0) --classes_to_renew_;
  }
}

// Until the cache holds less than `kept` granules. Returns the number of blocks.
std::size_t ThreadCache::shed_class(std::size_t cache_class, std::size_t kept,
                                    std::size_t most_blocks) {
  std::byte*& chain = chains_[cache_class];
  if (chain == nullptr) return 0;
  const std::size_t granules = kGranulesIn[cache_class];
  const std::size_t excess = (held_ - kept) / granules + 1;
  const std::size_t blocks = arena_->release_chain(chain, std::min(most_blocks, excess));
  held_ -= blocks * granules;
  note_given_back(cache_class, blocks * granules);
  return blocks;
}

void ThreadCache::empty() {
  for (std::byte*& chain : chains_) {
    if (chain != nullptr) arena_->release_chain(chain);
  }
  deliver_all();
  held_ = regretted_ = 0;
  set_earned(0);
  start_tally();
}

std::size_t ThreadCache::held_bytes() const {
  std::size_t bytes = cached_granules() * kGranule;
  for (const Outbox& outbox : outboxes()) bytes += outbox.bytes();
  return bytes;
}

const ThreadCache& ThreadCache::with(const CacheLinks& links) {
  return *pointer_to<const ThreadCache>(address_of(&links) - offsetof(ThreadCache, links_));
}

}  // namespace heapwright::preload
