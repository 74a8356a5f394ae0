#include "heapwright/memlib.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>

#include "allocator/align.hpp"

namespace {

constexpr std::size_t kLargestReservation = std::size_t{1} << 42;
constexpr std::size_t kCommitStep = std::size_t{1} << 20;

struct Region {
  std::byte* start = nullptr;
  std::size_t used = 0;
  std::size_t committed = 0;
  std::size_t reserved = 0;
};

Region region;

// Under an address-space limit, or Valgrind, only a smaller reservation is to be had.
void reserve() {
  const int saved_errno = errno;
  for (std::size_t size = kLargestReservation; size >= kCommitStep; size /= 2) {
    void* start =
        mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start != MAP_FAILED) {
      region = {static_cast<std::byte*>(start), 0, 0, size};
      break;
    }
  }
  errno = saved_errno;
}

[[gnu::noinline]] bool commit(std::size_t increment) {
  if (region.start == nullptr) reserve();
  if (increment > region.reserved - region.used) return false;
  const std::size_t end = heapwright::align_up(region.used + increment, kCommitStep);
  if (mprotect(region.start + region.committed, end - region.committed, PROT_READ | PROT_WRITE) !=
      0) {
    return false;
  }
  region.committed = end;
  return true;
}

}  // namespace

void mem_init(void) {
  if (region.start == nullptr) reserve();
  region.used = 0;
}

void mem_deinit(void) {
  if (region.start != nullptr) munmap(region.start, region.reserved);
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

size_t mem_pagesize(void) { return static_cast<size_t>(getpagesize()); }
