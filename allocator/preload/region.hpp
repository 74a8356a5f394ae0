// The addresses of one arena. Each of the three parts is mapped from its start, as the heap grows.
//
//   | the Arena, a byte for each chunk ... | run directory, page map ... | the heap ... |
//
// A region normally reserves nothing: it lies where the kernel puts no other mapping. So it takes
// only the address space that it uses.
#pragma once

#include <atomic>
#include <optional>
#include <span>

#include "allocator/page_map.hpp"

namespace heapwright::preload {

class Region {
 public:
  // No heap is larger, and unreserved regions lie this far apart.
  static constexpr std::size_t kSpacing = std::size_t{64} << 30;
  // For the Arena.
  static constexpr std::size_t kHeadSize = 3072;
  // The heap starts this far into its first page, so that the first slot of each run is aligned to
  // a page of the page map. A slot is then aligned to any power of two up to there that divides its
  // size, and one of 64 bytes has a cache line to itself.
  static constexpr std::size_t kHeapSkew = mm::kRunPageSize - sizeof(mm::RunHeader);

  // These give none unless `heap_bytes` can be mapped. The second is for where the first fails.
  static std::optional<Region> at(std::byte* start, std::size_t heap_bytes);
  static std::optional<Region> reserve(std::size_t heap_bytes);

  void* head() const { return parts_[kChunks].start; }
  std::uint8_t* chunk_states() const { return static_cast<std::uint8_t*>(head()) + kHeadSize; }
  mm::RunDirectory* directory() const {
    return reinterpret_cast<mm::RunDirectory*>(parts_[kPageMap].start);
  }
  const mm::PageEntry* page_map() const {
    return reinterpret_cast<const mm::PageEntry*>(directory() + 1);
  }
  std::byte* heap_start() const { return parts_[kHeap].start + kHeapSkew; }
  // Any thread may ask. That much of the heap, and its entries in the page map, may be read. It
  // needs no ordering, since the kernel has mapped the pages for all threads before it is raised.
  std::size_t mapped_bytes() const { return heap_pages().size() - kHeapSkew; }
  std::span<std::byte> heap_pages() const {
    const Part& heap = parts_[kHeap];
    return {heap.start, std::atomic_ref(heap.mapped).load(std::memory_order_relaxed)};
  }
  bool is_reserved() const { return is_reserved_; }

  // Maps at least that much of the heap.
  bool cover(std::size_t heap_bytes) {
    return kHeapSkew + heap_bytes <= heap_pages().size() || grow(kHeapSkew + heap_bytes);
  }

 private:
  enum PartName : std::uint8_t { kChunks, kPageMap, kHeap, kParts };
  struct Part {
    std::byte* start = nullptr;
    mutable std::size_t mapped = 0;
  };

  Region(std::byte* start, std::size_t size, bool is_reserved);
  // From here on, the bytes of a heap include its skew.
  static std::size_t bytes_of(PartName part, std::size_t heap_bytes);
  bool grow(std::size_t heap_bytes);
  bool map_for(std::size_t heap_bytes);

  std::array<Part, kParts> parts_;
  std::size_t capacity_ = 0;  // of the heap
  bool is_reserved_;
};

}  // namespace heapwright::preload
