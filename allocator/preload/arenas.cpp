#include "allocator/preload/arenas.hpp"

#include <sched.h>
#include <sys/random.h>

#include <algorithm>

#include "allocator/address_space.hpp"
#include "allocator/preload/options.hpp"

namespace heapwright::preload::arenas {
namespace {

// With this many, a thread seldom finds its arena's lock taken. More would only split free memory.
constexpr std::size_t kArenasPerProcessor = 4;
constexpr std::size_t kPlaces = 256;
// The other places are for when an arena is full.
constexpr std::size_t kMostForThreads = kPlaces / 2;
// Room for the program's own mappings, between the kernel's first choice and the first place.
constexpr std::size_t kDistanceToPlaces = std::size_t{1} << 40;
// A place may be taken, by another copy of this library for one.
constexpr std::size_t kPlacesTried = 4;
// The heap's tables, a thread's cache, and the first few runs.
constexpr std::size_t kFirstHeapBytes = std::size_t{16} << 10;

// Arenas are added, and chosen, under this. An arena is published by the last store that adds it,
// so a child of a fork can go on with these at any point.
constinit Lock registry_lock;
constinit std::array<Arena*, kPlaces> by_number{};
constinit std::atomic<std::size_t> count = 0;
constinit mm::ChainKey process_key;

// Place n is the nth stretch of Region::kSpacing below this.
constinit Relaxed<std::uintptr_t> places_end;
constinit std::array<std::atomic<Arena*>, kPlaces> by_place{};
constinit std::size_t next_place = 0;
constinit Relaxed<bool> any_is_reserved;

constinit Relaxed<std::size_t> processors;
constinit Relaxed<Milliseconds> last_aged;

Guard hold_registry() {
  registry_lock.release_if_lost();
  return Guard(registry_lock);
}

mm::ChainKey random_key() {
  mm::Tag random = 0;
  if (getrandom(&random, sizeof random, GRND_NONBLOCK) != sizeof random)
    random = (address_of(&random) ^ coarse_now() << 40) * 0x9e3779b97f4a7c15;
  return mm::ChainKey(random);
}

// A thread that is pinned to a few processors does not lower the count.
void count_processors() {
  cpu_set_t usable;
  const ErrnoKept errno_kept;
  const std::size_t count = sched_getaffinity(0, sizeof usable, &usable) == 0
                                ? static_cast<std::size_t>(CPU_COUNT(&usable))
                                : kMostForThreads;
  processors.set(std::max(processors.get(), count));
}

Arena* create_in_a_place(std::size_t number, std::size_t heap_bytes) {
  const std::size_t end = places_end.get() != 0 ? std::min(next_place + kPlacesTried, kPlaces) : 0;
  for (std::size_t place = next_place; place < end; ++place) {
    auto* start = pointer_to<std::byte>(places_end.get() - (place + 1) * Region::kSpacing);
    if (const auto region = Region::at(start, heap_bytes)) {
      next_place = place + 1;
      Arena* arena = Arena::create(*region, process_key, number);
      by_place[place].store(arena, std::memory_order_release);
      return arena;
    }
  }
  return nullptr;
}

Arena* create_in_a_reservation(std::size_t number, std::size_t heap_bytes) {
  const auto region = Region::reserve(heap_bytes);
  if (!region) return nullptr;
  any_is_reserved.set(true);
  return Arena::create(*region, process_key, number);
}

void prepare_for_first_arena() {
  generation::follow_forks();
  process_key = random_key();
  constexpr std::size_t kAllPlaces = kPlaces * Region::kSpacing;
  const std::uintptr_t lowest = address_below_mappings(kDistanceToPlaces + kAllPlaces);
  places_end.set(lowest != 0 ? lowest + kAllPlaces : 0);
}

Arena* add_under_lock(std::size_t heap_bytes) {
  const std::size_t number = all().size();
  if (number == kPlaces) return nullptr;
  const ErrnoKept errno_kept;
  if (number == 0) prepare_for_first_arena();
  count_processors();
  Arena* arena = create_in_a_place(number, heap_bytes + kFirstHeapBytes);
  if (arena == nullptr) arena = create_in_a_reservation(number, heap_bytes + kFirstHeapBytes);
  if (arena == nullptr) return nullptr;
  by_number[number] = arena;
  count.store(number + 1, std::memory_order_release);
  return arena;
}

[[gnu::noinline]] Arena* search_all_for(const void* pointer) {
  const std::span arenas = all();
  const auto found = std::find_if(arenas.begin(), arenas.end(),
                                  [&](Arena* arena) { return arena->holds(pointer); });
  return found != arenas.end() ? *found : nullptr;
}

}  // namespace

std::span<Arena* const> all() { return {by_number.data(), count.load(std::memory_order_acquire)}; }

Arena* placed_at(const void* pointer) {
  const std::size_t place = (places_end.get() - 1 - address_of(pointer)) / Region::kSpacing;
  return place < kPlaces ? by_place[place].load(std::memory_order_acquire) : nullptr;
}

Arena* holding(const void* pointer) {
  Arena* arena = placed_at(pointer);
  if (arena != nullptr && arena->holds(pointer)) [[likely]]
    return arena;
  return any_is_reserved.get() ? search_all_for(pointer) : nullptr;
}

std::size_t most_for_threads() {
  const std::size_t chosen = options.most_arenas.get();
  return std::min(chosen != Options::kByUse ? chosen : kArenasPerProcessor * processors.get(),
                  kMostForThreads);
}

Arena* add(std::size_t heap_bytes) {
  const Guard guard = hold_registry();
  return add_under_lock(heap_bytes);
}

Arena* choose_and_join(Arena* preferred) {
  const Guard guard = hold_registry();
  Arena* chosen = nullptr;
  const auto consider = [&](Arena* arena) {
    if (!arena->is_lost() && (chosen == nullptr || arena->threads() < chosen->threads()))
      chosen = arena;
  };
  if (preferred != nullptr) consider(preferred);
  for (Arena* arena : all()) consider(arena);
  if (chosen == nullptr || (chosen->threads() > 0 && all().size() < most_for_threads())) {
    if (Arena* added = add_under_lock(0)) chosen = added;
  }
  if (chosen != nullptr) chosen->join();
  return chosen;
}

void age(Milliseconds now) {
  Milliseconds last = last_aged.get();
  if (now < last + IdlePages::kEpoch || !last_aged.replace(last, now)) return;
  for (Arena* arena : all()) arena->age((now - last) / IdlePages::kEpoch);
}

}  // namespace heapwright::preload::arenas
