#include "allocator/preload/process_heap.hpp"

#include <cstring>

#include "allocator/bytes.hpp"
#include "allocator/preload/arenas.hpp"
#include "allocator/preload/huge.hpp"
#include "allocator/preload/options.hpp"

namespace heapwright::preload {
namespace {

// A block that grows gets this fraction more, so most steps of a growing buffer do nothing.
constexpr std::size_t kGrowthSlack = 8;
// Below this, clearing a cached block is quicker than asking the arena what is zero already.
constexpr std::size_t kSmallestLazyCalloc = 2 * IdlePages::kSmallestChunk;
// Copying this much into a cached block is quicker than growing in place under the lock.
constexpr std::size_t kLargestMovedFreely = 2048 + mm::kTagSize;
// Up to here, a loop is quicker than a call of memcpy.
constexpr std::size_t kLargestCopiedInLine = 128;

// Idle pages go back for those that a mapping adds, or the program's peak would be the sum.
void make_way_for_huge(std::size_t bytes) {
  const ThreadCache* cache = cache_if_any();
  if (cache != nullptr && options.kept_idle_bytes.get() == Options::kByUse)
    cache->arena()->purge(bytes);
}

Allocation allocate_huge(BlockRequest request) {
  auto* payload = static_cast<std::byte*>(map_huge(request.alignment, request.bytes));
  if (payload == nullptr) return {};
  make_way_for_huge(request.bytes);
  return {payload, {payload, request.bytes}};
}

// Pages that are resident already are better than a mapping, whatever the size.
Allocation allocate_in_idle_memory(Arena& arena, BlockRequest request) {
  request.may_grow_heap = false;
  return arena.idle_bytes() >= request.bytes ? arena.allocate(request) : Allocation();
}

// The thread's own arena once its cache is empty, then the others, then a new one.
[[gnu::cold]] Allocation allocate_anywhere(BlockRequest request) {
  if (ThreadCache* cache = cache_if_any()) {
    cache->empty();
    if (const Allocation own = cache->arena()->allocate(request); own.payload != nullptr)
      return own;
  }
  const auto allocate_in = [&](Arena* arena) {
    const Allocation allocation = arena != nullptr ? arena->allocate(request) : Allocation();
    if (allocation.payload != nullptr) move_thread_to(*arena);
    return allocation;
  };
  for (Arena* arena : arenas::all()) {
    if (const Allocation other = allocate_in(arena); other.payload != nullptr) return other;
  }
  if (request.bytes + request.alignment >= kAlwaysHugeSize && may_map_more())
    return allocate_huge(request);
  const Allocation fresh = allocate_in(arenas::add(request.bytes + request.alignment));
  return fresh.payload != nullptr ? fresh : allocate_huge(request);
}

// The one slow path, for all that is not a cache's refill.
[[gnu::noinline]] Allocation allocate_block(BlockRequest request) {
  Allocation allocation;
  if (request.bytes <= mm::kMaxRequest && request.alignment <= mm::kMaxRequest) {
    ThreadCache* cache = cache_for_allocating();
    if (cache != nullptr) cache->tick();
    if (should_be_huge(std::max(request.bytes, request.alignment))) {
      if (cache != nullptr) allocation = allocate_in_idle_memory(*cache->arena(), request);
      if (allocation.payload == nullptr) allocation = allocate_huge(request);
    }
    if (allocation.payload == nullptr && cache != nullptr)
      allocation = cache->allocate_in_arena(request);
    if (allocation.payload == nullptr) allocation = allocate_anywhere(request);
  }
  if (allocation.payload == nullptr) mm::out_of_memory();
  return allocation;
}

void* refill_and_allocate(std::size_t request) {
  ThreadCache* cache = cache_for_allocating();
  return cache != nullptr ? cache->refill_and_allocate(request) : nullptr;
}

void* copy_and_release(void* payload, std::size_t usable, void* moved, std::size_t request) {
  if (moved == nullptr) return request <= usable ? payload : nullptr;
  std::memcpy(moved, payload, std::min(usable, request));
  release(payload);
  return moved;
}

[[gnu::noinline]] void* move(void* payload, std::size_t usable, std::size_t request) {
  return copy_and_release(payload, usable, allocate(request), request);
}

bool fits_closely(std::size_t request, std::size_t usable) {
  return request <= usable && request + kGranule > usable - usable / kGrowthSlack;
}

// Null if it would have to be copied.
void* resize_without_copying(Arena* home, void* payload, std::size_t usable, std::size_t request) {
  if (home != nullptr) {
    const bool may_stay =
        request <= usable || request < kAlwaysHugeSize || !should_be_huge(request);
    return may_stay && home->resize_in_place(mm::Block(payload), request) ? payload : nullptr;
  }
  void* remapped = request >= kFirstHugeSize ? remap_huge(payload, request) : nullptr;
  if (remapped != nullptr && request > usable) make_way_for_huge(request - usable);
  return remapped;
}

[[gnu::noinline]] void* resize_elsewhere(void* payload, std::size_t request) {
  Arena* home = arenas::holding(payload);
  const Held held = home != nullptr ? home->inspect(payload) : Held{};
  const std::size_t usable = home != nullptr ? held.usable_size() : huge_usable_size(payload);
  if (fits_closely(request, usable)) return payload;
  const bool leaps = usable <= kLargestMovedFreely && request > usable + usable / kGrowthSlack;
  if (held.is_slot || leaps || request <= mm::kLargestSlotSize || request > mm::kMaxRequest)
    return move(payload, usable, request);

  const std::size_t roomy =
      request > usable ? std::max(request, usable + usable / kGrowthSlack) : request;
  if (void* resized = resize_without_copying(home, payload, usable, roomy)) return resized;
  const int saved_errno = errno;
  // A cached block would have no room after it to grow into.
  if (void* moved = allocate_block({roomy}).payload)
    return copy_and_release(payload, usable, moved, request);
  errno = saved_errno;
  void* resized = resize_without_copying(home, payload, usable, request);
  return resized != nullptr ? resized : move(payload, usable, request);
}

[[gnu::noinline]] void deliver_to(Arena& home) {
  thread_cache->deliver_to(home);
  consider_taking_over(home);
}

// The one slow path of free.
[[gnu::noinline]] void inspect_and_release(void* payload) {
  Arena* home = arenas::holding(payload);
  if (home == nullptr) return unmap_huge(payload);
  const Held held = home->inspect(payload);
  ThreadCache* cache = cache_for_freeing(*home);
  if (cache == nullptr) return home->release(payload);
  if (cache->arena() == home) return cache->release_own(payload, held);
  if (held.size >= Outbox::kBytesPerBatch || !cache->has_outbox_for(*home)) {
    home->release(payload);
    cache->tick();
  } else if (cache->outbox_for(*home).add(home->key(), payload, held.size / kGranule)) {
    deliver_to(*home);
  }
}

}  // namespace

void* allocate_uncached(std::size_t request) {
  if (request == 0) return allocate(1);
  const bool may_be_cached = request <= mm::kLargestSlotSize ||
                             (request <= kLargestCachedRequest && !should_be_huge(request));
  void* block = may_be_cached ? refill_and_allocate(request) : nullptr;
  return block != nullptr ? block : allocate_block({request}).payload;
}

// A consumer frees little but the slots of other arenas, so those take a way that makes no call.
void release_uncached(void* payload) {
  if (payload == nullptr) return;
  Arena* home = arenas::placed_at(payload);
  ThreadCache& cache = *thread_cache;
  if (home == nullptr || !cache.has_outbox_for(*home)) return inspect_and_release(payload);
  const HeapView view = home->view();
  if (!view.has_live_slot_at(payload)) [[unlikely]]
    return inspect_and_release(payload);
  if (cache.outbox_for(*home).add(view.key(), payload, view.slot_class_of(payload))) [[unlikely]]
    deliver_to(*home);
}

void* allocate_zeroed(std::size_t request) {
  if (request < kSmallestLazyCalloc) {
    void* block = allocate(request);
    return block != nullptr ? std::memset(block, 0, request) : nullptr;
  }
  const auto [payload, zeros] = allocate_block({request, mm::kAlignment, true});
  if (payload == nullptr) return nullptr;
  std::byte* const end = payload + request;
  std::fill(payload, std::min(zeros.data(), end), std::byte{});
  std::fill(std::min(zeros.data() + zeros.size(), end), end, std::byte{});
  return payload;
}

void* allocate_aligned(std::size_t alignment, std::size_t request) {
  if (alignment <= mm::kAlignment) return allocate(request);
  // A slot is aligned as its size is: see Region::kHeapSkew.
  if (alignment <= mm::kRunPageSize && request <= mm::kLargestSlotSize) {
    const std::size_t size = std::max(align_up(request, alignment), alignment);
    if (void* slot = thread_cache->try_allocate(size)) return slot;
    if (void* slot = refill_and_allocate(size)) return slot;
  }
  return allocate_block({request, alignment}).payload;
}

void* resize(void* payload, std::size_t request) {
  ThreadCache& cache = *thread_cache;
  if (!cache.view().has_live_slot_at(payload)) {
    const std::size_t size = cache.view().block_size_at(payload);
    return size != 0 && fits_closely(request, size - mm::kTagSize)
               ? payload
               : resize_elsewhere(payload, request);
  }
  const std::size_t slot_class = cache.view().slot_class_of(payload);
  const std::size_t usable = mm::slot_size_of(slot_class);
  if (request <= usable && request + kGranule > usable / 2) return payload;
  const std::size_t kept = std::min(usable, request);
  void* moved = kept <= kLargestCopiedInLine ? cache.try_allocate(request) : nullptr;
  if (moved == nullptr) return move(payload, usable, request);
  mm::copy_small(moved, payload, kept);
  cache.put_slot(slot_class, payload);
  return moved;
}

std::size_t usable_size(void* payload) {
  const Arena* home = arenas::holding(payload);
  return home != nullptr ? home->inspect(payload).usable_size() : huge_usable_size(payload);
}

bool trim() {
  if (ThreadCache* cache = cache_if_any()) cache->empty();
  bool has_given = false;
  for (Arena* arena : arenas::all()) has_given |= arena->trim();
  return has_given;
}

Usage usage() {
  const HugeUsage huge = huge_usage();
  Usage total{.huge_blocks = huge.blocks, .huge_bytes = huge.bytes};
  for (Arena* arena : arenas::all()) {
    const ArenaUsage own = arena->usage();
    ++total.arenas;
    total.heap_bytes += own.heap_bytes;
    total.used_bytes += own.lent_bytes;
    total.idle_bytes += own.idle_bytes;
  }
  if (ThreadCache* cache = cache_if_any()) total.used_bytes -= cache->held_bytes();
  return total;
}

}  // namespace heapwright::preload
