#include "allocator/preload/region.hpp"

#include <algorithm>

#include "allocator/address_space.hpp"
#include "allocator/preload/idle_pages.hpp"
#include "allocator/preload/thp.hpp"

namespace heapwright::preload {
namespace {

// The heap is mapped ahead by a quarter, which makes system calls rare, within these bounds.
constexpr std::size_t kLeastMappedAhead = std::size_t{256} << 10;
constexpr std::size_t kMostMappedAhead = std::size_t{32} << 20;
// A reservation has room for any block of a heap, and takes only this share of a limit.
constexpr std::size_t kLargestReservation = std::size_t{1} << 30;
constexpr std::size_t kReservationsPerLimit = 64;

}  // namespace

std::size_t Region::bytes_of(PartName part, std::size_t heap_bytes) {
  // The tags of the last block may count as touching the chunk after it.
  const std::array<std::size_t, kParts> bytes{
      kHeadSize + heap_bytes / IdlePages::kSmallestChunk + 2,
      mm::PageMap::directory_size(heap_bytes / mm::kRunPageSize), heap_bytes};
  return align_up(bytes[part], page_size());
}

Region::Region(std::byte* start, std::size_t size, bool is_reserved) : is_reserved_(is_reserved) {
  parts_[kChunks].start = start;
  parts_[kPageMap].start = start + bytes_of(kChunks, size);
  parts_[kHeap].start = parts_[kPageMap].start + bytes_of(kPageMap, size);
  capacity_ = size - (address_of(parts_[kHeap].start) - address_of(start));
}

std::optional<Region> Region::at(std::byte* start, std::size_t heap_bytes) {
  Region region(start, kSpacing, false);
  if (region.cover(heap_bytes)) return region;
  for (const Part& part : region.parts_) {
    if (part.mapped != 0) munmap(part.start, part.mapped);
  }
  return std::nullopt;
}

std::optional<Region> Region::reserve(std::size_t heap_bytes) {
  const std::size_t share = address_space_limit() / kReservationsPerLimit;
  const std::size_t least = 2 * heap_bytes + kLeastMappedAhead;
  std::size_t size = align_up(std::max(std::min(kLargestReservation, share), least), page_size());
  std::byte* start = nullptr;
  while ((start = map_pages(size, PROT_NONE)) == nullptr) {
    size = align_down(size / 2, page_size());
    if (size < least) return std::nullopt;
  }
  Region region(start, size, true);
  if (region.cover(heap_bytes)) return region;
  munmap(start, size);
  return std::nullopt;
}

bool Region::grow(std::size_t heap_bytes) {
  if (heap_bytes > capacity_) return false;
  const ErrnoKept errno_kept;
  std::size_t end = heap_bytes + std::clamp(heap_bytes / 4, kLeastMappedAhead, kMostMappedAhead);
  // A huge page cannot lie across two stretches.
  if (end >= ThpAdvisor::kSmallestHeap)
    end += padding_to(address_of(parts_[kHeap].start) + end, ThpAdvisor::kHugePage);
  return map_for(std::min(end, capacity_)) || map_for(heap_bytes);
}

// The heap comes last, so that its tables always cover it.
bool Region::map_for(std::size_t heap_bytes) {
  for (const PartName name : {kChunks, kPageMap, kHeap}) {
    const Part& part = parts_[name];
    const std::size_t bytes = bytes_of(name, align_up(heap_bytes, page_size()));
    if (bytes <= part.mapped) continue;
    std::byte* const end = part.start + part.mapped;
    if (is_reserved_ ? mprotect(end, bytes - part.mapped, PROT_READ | PROT_WRITE) != 0
                     : !map_pages_at(end, bytes - part.mapped))
      return false;
    std::atomic_ref(part.mapped).store(bytes, std::memory_order_relaxed);
  }
  return true;
}

}  // namespace heapwright::preload
