#include "allocator/preload/region.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <new>
#include <utility>

#include "allocator/preload/pages.hpp"

namespace heapwright::preload {
namespace {

constexpr std::size_t kMiB = std::size_t{1} << 20;
// Regions start and end on these, so that a table tells which one an address is in.
constexpr std::size_t kGranule = 64 * kMiB;
constexpr std::size_t kAddressSpace = std::size_t{1} << 47;
constexpr std::size_t kFirstRegionSize = 1024 * kGranule;
constexpr std::size_t kLaterRegionSize = 16 * kGranule;
constexpr unsigned kLargeRegions = 64;
constexpr std::size_t kCommitStep = kMiB;

// Free memory stays resident up to an amount that rises if returned pages are soon needed again.
constexpr std::size_t kFirstToleratedBytes = 2 * kMiB;
constexpr std::size_t kMostToleratedBytes = 64 * kMiB;
constexpr std::size_t kSmallestReturnedBlock = 4 * kPageSize;

// For each granule, the first granule of its region.
std::array<std::uint32_t, kAddressSpace / kGranule> first_granules;
constinit std::atomic<Region*> newest_region = nullptr;
constinit std::atomic<unsigned> region_count = 0;
constinit std::atomic<unsigned> forks_under_way = 0;

constexpr std::size_t table_bytes_for(std::size_t heap_bytes) {
  return align_up(sizeof(Region) + mm::Heap::directory_size(heap_bytes / mm::kRunPageSize),
                  kPageSize);
}

std::size_t preferred_size() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return kGranule;
  return region_count++ < kLargeRegions ? kFirstRegionSize : kLaterRegionSize;
}

bool make_writable(void* start, std::size_t bytes) {
  return mprotect(start, bytes, PROT_READ | PROT_WRITE) == 0;
}

// A free block's tags and links have to stay.
void return_pages_of(mm::Block block, std::size_t size) {
  const std::uintptr_t begin = align_up(block.link() + 2 * mm::kTagSize, kPageSize);
  const std::uintptr_t end = align_down(address_of(block.footer(size)), kPageSize);
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_DONTNEED);
}

}  // namespace

Region::Region(std::size_t size)
    : size_(size),
      heap_start_(reinterpret_cast<std::byte*>(this) + table_bytes_for(size)),
      break_(heap_start_),
      committed_end_(heap_start_),
      tolerated_bytes_(kFirstToleratedBytes) {}

Region* Region::create() {
  const ErrnoKept errno_kept;
  for (std::size_t size = preferred_size(); size >= kGranule; size /= 4) {
    std::byte* start = map_aligned(size, kGranule, 0, PROT_NONE);
    if (start == nullptr) continue;
    Region* region = make_writable(start, table_bytes_for(0)) ? new (start) Region(size) : nullptr;
    if (region == nullptr || !region->idle_heap_.init({extend, region}, region->directory())) {
      munmap(start, size);
      return nullptr;
    }
    const std::size_t first = address_of(start) / kGranule;
    for (std::size_t granule = first; granule < first + size / kGranule; ++granule)
      std::atomic_ref(first_granules[granule]).store(static_cast<std::uint32_t>(first));
    region->older_ = newest_region;
    while (!newest_region.compare_exchange_weak(region->older_, region)) {
    }
    return region;
  }
  return nullptr;
}

Region* Region::holding(const void* pointer) {
  const std::size_t granule = address_of(pointer) / kGranule % first_granules.size();
  return reinterpret_cast<Region*>(
      std::atomic_ref(first_granules[granule]).load(std::memory_order_acquire) * kGranule);
}

Region* Region::newest() { return newest_region; }

mm::RunDirectory* Region::directory() const {
  return reinterpret_cast<mm::RunDirectory*>(address_of(this + 1));
}

std::byte* Region::extend(void* context, std::size_t bytes) {
  Region& region = *static_cast<Region*>(context);
  const std::size_t room = address_of(&region) + region.size_ - address_of(region.break_);
  if (bytes > room || (region.break_ + bytes > region.committed_end_ &&
                       !region.commit_up_to(region.break_ + bytes)))
    return nullptr;
  return std::exchange(region.break_, region.break_ + bytes);
}

bool Region::commit_up_to(std::byte* end) {
  const ErrnoKept errno_kept;
  end += padding_to(address_of(end), kCommitStep);
  if (!make_writable(this, table_bytes_for(address_of(end) - address_of(heap_start_))) ||
      !make_writable(committed_end_, address_of(end) - address_of(committed_end_))) {
    return false;
  }
  committed_end_ = end;
  return true;
}

bool Region::try_take(mm::Heap& heap) {
  // A thread that has borrowed it to free a block is soon done.
  for (State state = State::kIdle; !state_.compare_exchange_strong(state, State::kOwned);
       state = State::kIdle) {
    if (state == State::kOwned) return false;
    sched_yield();
  }
  heap = idle_heap_;
  return true;
}

void Region::give_up(mm::Heap& heap) {
  release_with(heap, [&] { heap.flush(); });
  idle_heap_ = std::exchange(heap, {});
  state_ = State::kIdle;
  tidy_while_idle();
}

void Region::release_foreign(void* payload) {
  auto* block = static_cast<std::byte*>(payload);
  std::byte* next = foreign_frees_.load(std::memory_order_relaxed);
  do {
    mm::set_next_in_chain(block, next);
  } while (!foreign_frees_.compare_exchange_weak(next, block));
  tidy_while_idle();
}

// With no owner to do it, whoever frees a block also gives it back to the heap.
void Region::tidy_while_idle() {
  while (state_ == State::kIdle && foreign_frees_ != nullptr) {
    State idle = State::kIdle;
    if (!state_.compare_exchange_strong(idle, State::kBorrowed)) return;
    const bool may_work = forks_under_way == 0;
    if (may_work) release_foreign_frees(idle_heap_);
    state_ = State::kIdle;
    if (!may_work) return;
  }
}

void Region::release_foreign_frees(mm::Heap& heap) {
  release_with(heap, [&] {
    for (std::byte* chain = foreign_frees_.exchange(nullptr); chain != nullptr;) {
      heap.release(std::exchange(chain, mm::next_in_chain(chain)));
    }
  });
}

// The page map never moves, and neither the entry nor the size of a live block changes.
std::size_t Region::usable_size(void* payload) const {
  const auto* pages = reinterpret_cast<const mm::PageEntry*>(directory() + 1);
  const std::size_t slot_class =
      pages[(address_of(payload) - address_of(heap_start_)) / mm::kRunPageSize].slot_class;
  return slot_class != 0 ? mm::slot_size_of(slot_class)
                         : mm::Block(payload).shared_used_size() - mm::kTagSize;
}

std::size_t Region::tolerance(const mm::Heap& heap, std::size_t most) {
  const std::size_t regrown = most_used_ - std::min(most_used_, used_at_return_);
  if (regrown > tolerated_bytes_) tolerated_bytes_ = std::min(2 * regrown, kMostToleratedBytes);
  // The walk is as long as the heap is large, so a larger heap takes it more rarely.
  return std::max(
      {kFirstToleratedBytes, std::min(tolerated_bytes_, most), heap.blocks().size() / 64});
}

void Region::return_free_pages(const mm::Heap& heap) {
  const mm::BlockHeap& blocks = heap.blocks();
  most_used_ = used_at_return_ = blocks.used_bytes();

  const ErrnoKept errno_kept;
  for (unsigned size_class = mm::class_of(kSmallestReturnedBlock); size_class <= mm::kLastClass;
       ++size_class) {
    for (mm::Block block = blocks.bins().head(size_class); block; block = block.next_free()) {
      return_pages_of(block, block.free_size());
    }
  }
  if (blocks.top_size() >= kSmallestReturnedBlock) return_pages_of(blocks.top(), blocks.top_size());
}

void Region::before_fork() {
  ++forks_under_way;
  for (Region* region = newest(); region != nullptr; region = region->older_) {
    while (region->state_ == State::kBorrowed) sched_yield();
  }
}

void Region::after_fork() { --forks_under_way; }

// The heaps of the other threads may be half-way through a change, so they stay owned for good. A
// region that is borrowed now was only being looked at.
void Region::after_fork_in_child() {
  forks_under_way = 0;
  for (Region* region = newest(); region != nullptr; region = region->older_) {
    if (region->state_ == State::kBorrowed) region->state_ = State::kIdle;
  }
}

}  // namespace heapwright::preload
