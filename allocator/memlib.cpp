#include "heapwright/memlib.h"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstddef>

#include "allocator/address_space.hpp"
#include "allocator/align.hpp"
#include "allocator/memory_tools.hpp"

namespace {

constexpr std::size_t kLargestReservation = std::size_t{1} << 42;
constexpr std::size_t kCommitStep = std::size_t{1} << 20;

constexpr std::size_t kStep = std::size_t{5} << 20;
// Between the program and the kernel's own choices for mappings, with terabytes free on both sides.
constexpr std::uintptr_t kStepsFrom = std::uintptr_t{0x1100} << 32;
// Under a limit of up to this, such a stretch of free addresses is room for any heap.
constexpr std::size_t kStretch = std::size_t{128} << 30;
// Another copy of memlib in the process may have the first.
constexpr std::size_t kStretchesTried = 4;

struct Region {
  std::byte* start = nullptr;
  std::size_t used = 0;
  std::size_t committed = 0;
  std::size_t reserved = 0;
  bool grows_in_steps = false;
  bool was_asked_for_steps = false;
};

Region region;

bool take_steps(std::size_t increment) {
  if (increment > kStepsFrom) return false;
  const std::size_t end = heapwright::align_up(((region.used + increment) / kStep + 1) * kStep,
                                               heapwright::page_size());
  if (!heapwright::map_pages_at(region.start + region.reserved, end - region.reserved))
    return false;
  region.reserved = region.committed = end;
  return true;
}

bool start_without_reserving() {
  for (std::size_t index = 0; index < kStretchesTried; ++index) {
    auto* start =
        reinterpret_cast<std::byte*>(heapwright::address_below_mappings((index + 2) * kStretch));
    if (start == nullptr || !heapwright::map_pages_at(start, kCommitStep)) continue;
    region = {start, 0, kCommitStep, kCommitStep, true, false};
    return true;
  }
  return false;
}

// A reservation counts against an address-space limit, and the program needs its share of that.
// Under Valgrind too, only a smaller one is to be had.
void reserve() {
  const heapwright::ErrnoKept errno_kept;
  const std::size_t limit = heapwright::address_space_limit();
  if (limit <= kStretch && start_without_reserving()) return;
  for (std::size_t size = std::min(kLargestReservation, std::bit_floor(limit / 2));
       size >= kCommitStep; size /= 2) {
    void* start =
        mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start != MAP_FAILED) {
      region = {static_cast<std::byte*>(start), 0, 0, size, false, false};
      break;
    }
  }
}

[[gnu::noinline]] bool commit(std::size_t increment) {
  if (region.start == nullptr) reserve();
  if (increment < region.committed - region.used) return true;
  if (region.grows_in_steps) return take_steps(increment);
  if (increment > region.reserved - region.used) return false;
  const std::size_t end = heapwright::align_up(region.used + increment, kCommitStep);
  // QEMU refuses to protect no pages at all.
  if (end == region.committed) return region.start != nullptr;
  if (mprotect(region.start + region.committed, end - region.committed, PROT_READ | PROT_WRITE) !=
      0) {
    return false;
  }
  region.committed = end;
  return true;
}

}  // namespace

void mem_init_in_steps(void) {
  mem_deinit();
  region = {reinterpret_cast<std::byte*>(kStepsFrom), 0, 0, 0, true, true};
}

void mem_init(void) {
  if (region.was_asked_for_steps) mem_deinit();
  if (region.start == nullptr) reserve();
  region.used = 0;
}

void mem_deinit(void) {
  heapwright::mm::tools::on_heap_dropped(region.start, region.committed);
  if (region.reserved > 0) munmap(region.start, region.reserved);
  region = {};
}

void* mem_sbrk(intptr_t increment) {
  // A negative increment becomes a size that no reservation can hold.
  const auto bytes = static_cast<std::size_t>(increment);
  if (bytes >= region.committed - region.used && !commit(bytes)) [[unlikely]] {
    errno = ENOMEM;
    return reinterpret_cast<void*>(-1);
  }
  std::byte* old_break = region.start + region.used;
  region.used += bytes;
  return old_break;
}

void mem_reset_brk(void) { region.used = 0; }

void* mem_heap_lo(void) { return region.start; }

void* mem_heap_hi(void) {
  return reinterpret_cast<void*>(heapwright::address_of(region.start) + region.used - 1);
}

size_t mem_heapsize(void) { return region.used; }

size_t mem_pagesize(void) { return heapwright::page_size(); }
