#include "allocator/preload/arenas.hpp"

#include <sched.h>
#include <sys/random.h>

#include <algorithm>
#include <mutex>

#include "allocator/address_space.hpp"
#include "allocator/preload/options.hpp"

namespace heapwright::preload::arenas {
namespace {

// With this many, a thread seldom finds its arena's lock taken. More would only split free memory.
constexpr std::size_t kArenasPerProcessor = 4;
// The places beyond are for when an arena is full.
constexpr std::size_t kMostForThreads = 128;
constexpr std::size_t kPlaces = 256;
// Room for the program's own mappings, between the kernel's first choice and the first place.
constexpr std::size_t kDistanceToPlaces = std::size_t{1} << 40;
// A place may be taken, by another copy of this library for one.
constexpr std::size_t kPlacesTried = 4;
// The heap's tables, a thread's cache, and the first few runs.
constexpr std::size_t kFirstHeapBytes = std::size_t{16} << 10;

// Arenas are added, and threads counted, under this. It is taken before any arena's.
constinit Lock registry_lock;
constinit std::array<Arena*, kPlaces> by_number{};
constinit std::atomic<std::size_t> count = 0;
constinit std::array<std::uint32_t, kPlaces> threads_of{};
constinit mm::ChainKey process_key;

// Place n is the nth stretch of Region::kSpacing below this.
constinit std::atomic<std::uintptr_t> places_end = 0;
constinit std::array<std::atomic<Arena*>, kPlaces> by_place{};
constinit std::size_t next_place = 0;
constinit std::atomic<bool> any_is_reserved = false;

mm::ChainKey random_key() {
  mm::Tag random = 0;
  if (getrandom(&random, sizeof random, GRND_NONBLOCK) != sizeof random)
    random = (address_of(&random) ^ coarse_now() << 40) * 0x9e3779b97f4a7c15;
  return mm::ChainKey(random);
}

std::size_t most_for_threads() {
  const std::size_t chosen = options.most_arenas;
  cpu_set_t usable;
  const ErrnoKept errno_kept;
  const int processors = sched_getaffinity(0, sizeof usable, &usable) == 0 ? CPU_COUNT(&usable) : 0;
  const std::size_t by_use =
      processors != 0 ? kArenasPerProcessor * static_cast<std::size_t>(processors) : SIZE_MAX;
  return std::min(chosen != Options::kByUse ? chosen : by_use, kMostForThreads);
}

Arena* create_in_a_place(std::size_t heap_bytes) {
  const std::size_t end = std::min(next_place + kPlacesTried, kPlaces);
  for (std::size_t place = next_place; place < end && places_end != 0; ++place) {
    auto* start = reinterpret_cast<std::byte*>(places_end - (place + 1) * Region::kSpacing);
    if (const auto region = Region::at(start, heap_bytes)) {
      next_place = place + 1;
      return by_place[place] = Arena::create(*region, process_key, count);
    }
  }
  return nullptr;
}

Arena* create_in_a_reservation(std::size_t heap_bytes) {
  const auto region = Region::reserve(heap_bytes);
  if (!region) return nullptr;
  any_is_reserved = true;
  return Arena::create(*region, process_key, count);
}

Arena* add_under_lock(std::size_t heap_bytes) {
  if (count == kPlaces) return nullptr;
  const ErrnoKept errno_kept;
  if (count == 0) {
    process_key = random_key();
    constexpr std::size_t kAllPlaces = kPlaces * Region::kSpacing;
    const std::uintptr_t lowest = address_below_mappings(kDistanceToPlaces + kAllPlaces);
    places_end = lowest != 0 ? lowest + kAllPlaces : 0;
  }
  Arena* arena = create_in_a_place(heap_bytes + kFirstHeapBytes);
  if (arena == nullptr) arena = create_in_a_reservation(heap_bytes + kFirstHeapBytes);
  if (arena == nullptr) return nullptr;
  if (thread_is_forking) arena->lock().hold_for_fork();
  by_number[count] = arena;
  ++count;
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

Arena* holding(const void* pointer) {
  const std::size_t place =
      (places_end.load(std::memory_order_relaxed) - 1 - address_of(pointer)) / Region::kSpacing;
  Arena* arena = place < kPlaces ? by_place[place].load(std::memory_order_acquire) : nullptr;
  if (arena != nullptr && arena->holds(pointer)) [[likely]]
    return arena;
  return any_is_reserved.load(std::memory_order_relaxed) ? search_all_for(pointer) : nullptr;
}

Arena* add(std::size_t heap_bytes) {
  const std::scoped_lock locked(registry_lock);
  return add_under_lock(heap_bytes);
}

Arena* choose_and_join(Arena* preferred) {
  const std::scoped_lock locked(registry_lock);
  const auto threads_in = [](const Arena* arena) {
    return arena != nullptr ? threads_of[arena->number()] : UINT32_MAX;
  };
  Arena* chosen = preferred;
  for (Arena* arena : all()) {
    if (threads_in(arena) < threads_in(chosen)) chosen = arena;
  }
  if (threads_in(chosen) != 0 && count < most_for_threads()) {
    if (Arena* added = add_under_lock(0)) chosen = added;
  }
  if (chosen != nullptr) ++threads_of[chosen->number()];
  return chosen;
}

std::size_t thread_count(const Arena& arena) {
  const std::scoped_lock locked(registry_lock);
  return threads_of[arena.number()];
}

void join(const Arena& arena) {
  const std::scoped_lock locked(registry_lock);
  ++threads_of[arena.number()];
}

void leave(const Arena& arena) {
  const std::scoped_lock locked(registry_lock);
  --threads_of[arena.number()];
}

void before_fork() {
  registry_lock.hold_for_fork();
  for (Arena* arena : all()) arena->lock().hold_for_fork();
  thread_is_forking = true;
}

void after_fork() {
  thread_is_forking = false;
  for (Arena* arena : all()) arena->lock().release_after_fork();
  registry_lock.release_after_fork();
}

void after_fork_in_child(const Arena* own) {
  threads_of = {};
  if (own != nullptr) threads_of[own->number()] = 1;
  after_fork();
}

}  // namespace heapwright::preload::arenas
