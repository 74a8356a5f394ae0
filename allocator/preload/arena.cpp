#include "allocator/preload/arena.hpp"

#include <new>
#include <utility>

#include "allocator/address_space.hpp"

namespace heapwright::preload {
namespace {

// A class's runs are as long as if it held this many slots more, so that even its first is worth
// the lock.
constexpr std::size_t kSlotsTakenForGranted = 16;
// The last list has every hole from 896 KiB. A poor fit there wastes megabytes, and looking costs
// nothing beside using the block.
constexpr std::size_t kSearchLimitOfLastClass = 64;
// What waits in the inbox is freed this often, in case no thread comes for it. A busy producer then
// has to cut its blocks again, so it is not done in each epoch.
constexpr std::size_t kEpochsPerCollection = 16;

std::size_t block_size_of(std::size_t request) {
  return std::max(mm::block_size_for(request), kSmallestBlock);
}

// A free block's tags and links have to stay. True if any page was resident.
bool give_back_pages_of(mm::Block block) {
  const std::uintptr_t begin = align_up(block.link() + 2 * mm::kTagSize, page_size());
  const std::uintptr_t end = align_down(address_of(block.footer(block.free_size())), page_size());
  if (begin >= end) return false;
  // All but its ends have been purged as chunks.
  std::array<unsigned char, 2> resident{};
  mincore(reinterpret_cast<void*>(begin), page_size(), resident.data());
  mincore(reinterpret_cast<void*>(end - page_size()), page_size(), &resident[1]);
  madvise(reinterpret_cast<void*>(begin), end - begin, MADV_DONTNEED);
  return ((resident[0] | resident[1]) & 1) != 0;
}

}  // namespace

Arena::Arena(const Region& region, mm::ChainKey key, std::size_t number)
    : region_(region),
      key_(key),
      number_(number),
      inbox_(region.heap_start(), key),
      idle_(region.heap_pages().data(), region.chunk_states()),
      gaps_(heap_.blocks(), idle_) {
  heap_.init({extend, this}, region.directory());
}

Arena* Arena::create(const Region& region, mm::ChainKey key, std::size_t number) {
  return new (region.head()) Arena(region, key, number);
}

std::byte* Arena::extend(void* context, std::size_t bytes) {
  Arena& arena = *static_cast<Arena*>(context);
  const std::size_t mapped = arena.region_.mapped_bytes();
  if (!arena.region_.cover(arena.break_ + bytes)) return nullptr;
  if (const std::size_t added = arena.region_.mapped_bytes() - mapped; added != 0)
    arena.thp_.note_mapped(arena.region_.heap_pages(), added);
  return arena.region_.heap_start() + std::exchange(arena.break_, arena.break_ + bytes);
}

// The page map never moves, and neither the entry nor the size of a live block changes.
Held Arena::inspect(void* payload) const {
  const std::size_t offset = offset_of(payload);
  if (offset % kGranule != 0 || offset < mm::BlockHeap::kFirstPayloadOffset)
    report_invalid_pointer(payload);
  if (key_.has_sealed(static_cast<std::byte*>(payload))) report_double_free(payload);
  const mm::PageEntry entry = region_.page_map()[offset / mm::kRunPageSize];
  if (starts_slot(entry, offset)) return {mm::slot_size_of(entry.slot_class), true};
  if (entry.slot_class != 0) report_invalid_pointer(payload);

  const mm::Tag tag = mm::Block(payload).live_tag();
  const std::size_t size = tag & ~mm::kFlags;
  if (size < kSmallestBlock || size > region_.mapped_bytes() - offset ||
      (tag & (mm::kTiny | mm::kRun)) != 0)
    report_invalid_pointer(payload);
  if ((tag & mm::kUsed) == 0)
    (tag & mm::kPreviousUsed) != 0 ? report_double_free(payload) : report_invalid_pointer(payload);
  return {size, false};
}

void Arena::enlist(CacheLinks& cache) {
  const Guard guard(lock_);
  if (!guard) return;
  cache = {first_cache_, &first_cache_};
  if (first_cache_ != nullptr) first_cache_->back = &cache.next;
  first_cache_ = &cache;
}

void Arena::unlist(CacheLinks& cache) {
  const Guard guard(lock_);
  if (!guard) return;
  *cache.back = cache.next;
  if (cache.next != nullptr) cache.next->back = cache.back;
}

mm::Slots Arena::take_from_inbox(std::size_t cache_class) {
  const mm::Slots chain = inbox_.take(cache_class);
  if (chain.count != 0) count_loan();
  return chain;
}

mm::Slots Arena::take_slots(std::size_t slot_class) {
  const Guard guard(lock_);
  if (!guard) return {};
  return lend_slots(slot_class, true);
}

mm::Slots Arena::take_slots_without_growing(std::size_t slot_class) {
  const Guard guard(lock_);
  if (!guard) return {};
  return lend_slots(slot_class, false);
}

mm::Slots Arena::lend_slots(std::size_t slot_class, bool may_grow_heap) {
  count_loan();
  mm::Slots slots = heap_.take_open_run(slot_class);
  if (slots.count == 0) slots = make_run(slot_class, may_grow_heap);
  lent_bytes_ += slots.count * mm::slot_size_of(slot_class);
  return slots;
}

mm::Slots Arena::make_run(std::size_t slot_class, bool may_grow_heap) {
  const auto held = static_cast<std::uint16_t>(
      std::min<std::size_t>(slots_in_runs_[slot_class] + kSlotsTakenForGranted, UINT16_MAX));
  const std::size_t size = mm::run_pages_for(slot_class, held) * mm::kRunPageSize;
  mm::Block block = heap_.reuse_for_run(slot_class, size);
  if (!block && !may_grow_heap) return {};
  if (!block && reclaim_before_growing(size + mm::kRunPageSize))
    block = heap_.reuse_for_run(slot_class, size);
  if (!block) block = heap_.blocks().grow(size, mm::RunHeap::kOnPage);
  if (!block) return {};
  idle_.note_used(block);
  const mm::Slots slots = heap_.make_run(block, slot_class);
  slots_in_runs_[slot_class] += static_cast<std::uint32_t>(slots.count);

  const mm::ChainKey key = key_;
  const std::size_t slot_size = mm::slot_size_of(slot_class);
  std::byte* const last = slots.first + (slots.count - 1) * slot_size;
  for (std::byte* slot = slots.first; slot != last; slot += slot_size)
    key.seal(slot, slot + slot_size);
  key.seal(last, nullptr);
  return slots;
}

// Only a block of its class's full size can be cached. Rounding up pays only if such blocks come
// and go, so a program that keeps its blocks loses nothing.
std::size_t Arena::rounded_for_cache(std::size_t request) const {
  const std::size_t cache_class = cache_class_of_request(request);
  const std::size_t rounded = kGranulesIn[cache_class] * kGranule - mm::kTagSize;
  return comes_and_goes_[cache_class] ? rounded : request;
}

Allocation Arena::allocate(BlockRequest request) {
  const Guard guard(lock_);
  if (!guard) return {};
  if (request.is_for_cache) request.bytes = rounded_for_cache(request.bytes);
  count_loan();
  const mm::Block block = find_block(request);
  if (!block) return {};
  const Allocation allocation{block.payload(),
                              request.finds_zeros ? idle_.zeros_in(block) : std::span<std::byte>()};
  idle_.note_used(block);
  lent_bytes_ += block.used_size();
  return allocation;
}

mm::Block Arena::find_block(BlockRequest request) {
  const std::size_t size = block_size_of(request.bytes);
  mm::BlockHeap& blocks = heap_.blocks();
  const mm::Alignment absolute{request.alignment, address_of(blocks.start())};
  const auto reuse = [&] {
    if (request.alignment != mm::kAlignment) return blocks.reuse(size, absolute);
    const bool is_last_class = size >= mm::smallest_size_in(mm::kLastClass);
    return blocks.reuse_within(size,
                               is_last_class ? kSearchLimitOfLastClass : mm::Bins::kSearchLimit);
  };
  mm::Block block = reuse();
  if (block || !request.may_grow_heap) return block;
  if (reclaim_before_growing(size + request.alignment - mm::kAlignment)) block = reuse();
  if (!block) block = blocks.grow(size, absolute);
  return block ? block : blocks.search_all(size, absolute);
}

// True if there is more free memory now. Most growth is within what is mapped, and too frequent to
// look through the inbox for.
bool Arena::reclaim_before_growing(std::size_t size) {
  const bool has_collected = break_ + size > region_.mapped_bytes() && take_back_inbox();
  return (gaps_.bytes() != 0 && gaps_.reopen_for(size)) || has_collected;
}

bool Arena::resize_in_place(mm::Block block, std::size_t request) {
  const Guard guard(lock_);
  if (!guard) return false;
  check_neighbours(block);
  mm::BlockHeap& blocks = heap_.blocks();
  const std::size_t old_size = block.used_size();
  const std::size_t size = block_size_of(request);
  if (!blocks.resize_in_place(block, size) &&
      !(blocks.is_last(block) && blocks.resize_last(block, size)))
    return false;
  lent_bytes_ += size - old_size;
  if (size < old_size) {
    idle_.note_freed(block.at(size), old_size - size, block.at(size));
    purge_excess();
  } else {
    idle_.note_used(block);
  }
  return true;
}

void Arena::release(void* payload) {
  auto* const bytes = static_cast<std::byte*>(payload);
  const Guard guard(lock_);
  // The seal still tells a second free.
  if (!guard) return key_.seal(bytes, nullptr);
  const std::size_t slot_class = heap_.slot_class_at(payload);
  slot_class != 0 ? take_back_slots(slot_class, {bytes, 1}, bytes)
                  : take_back_block(mm::Block(payload));
  purge_excess();
}

std::size_t Arena::release_chain(std::byte*& chain, std::size_t most) {
  const Guard guard(lock_);
  if (!guard) return drop(chain, most);
  const std::size_t taken = take_back(chain, most);
  purge_excess();
  return taken;
}

void Arena::collect() {
  if (inbox_.bytes() == 0) return;
  const Guard guard(lock_);
  if (!guard) return;
  take_back_inbox();
  purge_excess();
}

bool Arena::take_back_inbox() {
  epochs_uncollected_ = 0;
  std::size_t taken = 0;
  for (std::size_t cache_class = 1; cache_class < kCacheClasses; ++cache_class) {
    if (std::byte* chain = inbox_.take(cache_class).first) taken += take_back(chain, SIZE_MAX);
  }
  return taken != 0;
}

std::size_t Arena::drop(std::byte*& chain, std::size_t most) const {
  std::size_t dropped = 0;
  for (; chain != nullptr && dropped < most; ++dropped) chain = next_after(chain);
  return dropped;
}

// Slots of one run tend to follow each other in a chain, and go back together.
std::size_t Arena::take_back(std::byte*& chain, std::size_t most) {
  std::size_t taken = 0;
  std::byte* rest = chain;
  while (rest != nullptr && taken < most) {
    mm::Slots slots{std::exchange(rest, next_after(rest)), 1};
    if (const std::size_t slot_class = heap_.slot_class_at(slots.first); slot_class != 0) {
      const mm::Block run(heap_.start_of(heap_.run_at(slots.first)));
      const std::size_t size = run.used_size();
      std::byte* last = slots.first;
      for (; address_of(rest) - run.link() < size && taken + slots.count < most; ++slots.count)
        last = std::exchange(rest, next_after(rest));
      take_back_slots(slot_class, slots, last);
    } else {
      mm::ChainKey::break_seal(slots.first);
      take_back_block(mm::Block(slots.first));
    }
    taken += slots.count;
  }
  chain = rest;
  return taken;
}

void Arena::take_back_slots(std::size_t slot_class, mm::Slots slots, std::byte* last) {
  const std::size_t slot_size = mm::slot_size_of(slot_class);
  lent_bytes_ -= slots.count * slot_size;
  const mm::RunId id = heap_.run_at(slots.first);
  if (!heap_.are_last_of(id, slots.count)) {
    key_.seal(last, heap_.free_slots_of(id));
    return heap_.return_slots(slot_class, id, slots);
  }
  // A seal that stayed would make a later block in this place look freed.
  const std::size_t count = heap_.header_of(id).slots;
  std::byte* const first = heap_.start_of(id) + sizeof(mm::RunHeader);
  for (std::size_t index = 0; index < count; ++index)
    mm::ChainKey::break_seal(first + index * slot_size);
  slots_in_runs_[slot_class] -= static_cast<std::uint32_t>(count);
  free_block(heap_.dissolve_run(slot_class, id));
}

void Arena::take_back_block(mm::Block block) {
  check_neighbours(block);
  const std::size_t size = block.used_size();
  if (is_in_a_cache_class(size)) comes_and_goes_[cache_class_of_block(size)] = true;
  lent_bytes_ -= size;
  free_block(block);
}

// Bytes that only happen to look like a header are unlikely to have neighbours that agree.
void Arena::check_neighbours(mm::Block block) const {
  const mm::BlockHeap& blocks = heap_.blocks();
  const bool ends_well = blocks.could_hold(block) && block.used() &&
                         block.used_size() <= blocks.room_from(block) &&
                         block.at(block.used_size()).previous_used();
  const bool starts_well =
      block.previous_used() || (blocks.could_hold(block.previous()) && !block.previous().used() &&
                                block.previous().free_size() == block.previous_size());
  if (!ends_well || !starts_well) report_invalid_pointer(block.payload());
}

void Arena::free_block(mm::Block block) {
  const std::size_t size = block.used_size();
  const mm::Block merged = heap_.blocks().release(block);
  // A header that is left inside a free block has to tell a second free so, unless it is a link
  // now.
  if (block.header() >= merged.payload() + mm::ChainKey::kLinkSize)
    block.set_tag(size | mm::kPreviousUsed);
  idle_.note_freed(block, size, merged);
  if (merged.free_size() >= Gaps::kSize && may_have_gaps()) gaps_.make_at(block, merged);
}

void Arena::purge_excess() {
  after_purging(idle_.purge_excess(heap_.blocks().used_bytes() - gaps_.bytes()));
}

// Returns `bytes`.
std::size_t Arena::after_purging(std::size_t bytes) {
  if (bytes == 0) [[likely]]
    return 0;
  thp_.note_purged(region_.heap_pages());
  if (may_have_gaps()) gaps_.make();
  return bytes;
}

void Arena::age(std::size_t epochs) {
  const Guard guard(lock_, std::try_to_lock);
  if (!guard) return;
  epochs_uncollected_ += epochs;
  if (epochs_uncollected_ >= kEpochsPerCollection) take_back_inbox();
  comes_and_goes_.reset();
  after_purging(idle_.purge_aged(epochs));
}

std::size_t Arena::purge_unearned(std::size_t most_bytes) {
  if (idle_bytes() == 0) return 0;
  const Guard guard(lock_, std::try_to_lock);
  if (!guard) return 0;
  return after_purging(idle_.purge_unearned(most_bytes));
}

void Arena::purge(std::size_t most_bytes) {
  if (idle_bytes() == 0) return;
  const Guard guard(lock_);
  if (!guard) return;
  after_purging(idle_.purge(most_bytes));
}

bool Arena::trim() {
  const ErrnoKept errno_kept;
  const Guard guard(lock_);
  if (!guard) return false;
  take_back_inbox();
  bool has_given = after_purging(idle_.purge(SIZE_MAX)) != 0;
  const mm::BlockHeap& blocks = heap_.blocks();
  for (unsigned size_class = mm::class_of(page_size()); size_class <= mm::kLastClass;
       ++size_class) {
    for (mm::Block block = blocks.bins().head(size_class); block; block = block.next_free())
      has_given |= give_back_pages_of(block);
  }
  if (blocks.top_size() != 0) has_given |= give_back_pages_of(blocks.top());
  return has_given;
}

ArenaUsage Arena::usage() {
  const Guard guard(lock_);
  if (!guard) return {region_.mapped_bytes(), region_.mapped_bytes(), 0};
  return {heap_.blocks().size() - gaps_.bytes(), lent_bytes_ - inbox_.bytes(), idle_bytes()};
}

}  // namespace heapwright::preload
