// How much a thread's cache holds, and for how long.
#include "allocator/preload/thread_cache.hpp"

#include <algorithm>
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

template <typename Count>
Count faded(Count count, std::size_t epochs) {
  if (epochs >= kEpochsToLoseAll) return 0;
  for (; epochs > 0; --epochs)
    count = static_cast<Count>(count / kLostPerEpoch * (kLostPerEpoch - 1));
  return count;
}

}  // namespace

ThreadCache::ThreadCache(Arena& arena) : last_aged_(coarse_now()), last_renewed_(last_aged_) {
  outboxes_in_use_ = outboxes_.size();
  outboxes_.fill(Outbox::empty());
  enter(arena);
  start_tally();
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
  mm::Slots chain = arena_->take_from_inbox(cache_class);
  if (chain.count == 0 && is_slot) chain = arena_->take_slots(cache_class);
  if (chain.count != 0) return refill_and_take(cache_class, chain);
  regret(cache_class, kGranulesIn[cache_class]);
  tick();
  return is_slot ? nullptr : arena_->allocate_for_cache(request);
}

void* ThreadCache::refill_and_take(std::size_t cache_class, mm::Slots chain) {
  const std::size_t granules = kGranulesIn[cache_class];
  chains_[cache_class] = chain.first;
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

// The count of frees goes on, so that a review for lack of room does not put off a look at the
// clock.
void ThreadCache::start_tally() {
  const std::size_t unused = room() - std::min(room(), held_);
  tally_ = Tally(unused + room() / kRoomPerExcess, tally_.frees() % Tally::kMostFrees);
  taken_ = 0;
}

[[gnu::noinline]] void ThreadCache::review() {
  review_at(tally_.frees() == Tally::kMostFrees ? coarse_now() : last_aged_);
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
  deliver_all();
  held_ = regretted_ = 0;
  set_earned(0);
  start_tally();
}

std::size_t ThreadCache::held_bytes() const {
  std::size_t bytes = cached_granules() * kGranule;
  for (const Outbox& outbox : outboxes_) bytes += outbox.bytes();
  return bytes;
}

const ThreadCache& ThreadCache::with(const CacheLinks& links) {
  return *pointer_to<const ThreadCache>(address_of(&links) - offsetof(ThreadCache, links_));
}

}  // namespace heapwright::preload
