#include "heapwright/memlib.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>

#include "allocator/align.hpp"
#include "allocator/memory_tools.hpp"

namespace {

constexpr std::size_t kLargestReservation = std::size_t{1} << 42;
constexpr std::size_t kCommitStep = std::size_t{1} << 20;

constexpr std::size_t kStep = std::size_t{5} << 20;
// Between the program and the kernel's own choices for mappings, with terabytes free on both sides.
constexpr std::uintptr_t kStepsFrom = std::uintptr_t{0x1100} << 32;

struct Region {
  std::byte* start = nullptr;
  std::size_t used = 0;
  std::size_t committed = 0;
  std::size_t reserved = 0;
  bool grows_in_steps = false;
};

Region region;

// Under an address-space limit, or Valgrind, only a smaller reservation is to be had.
void reserve() {
  const int saved_errno = errno;
  for (std::size_t size = kLargestReservation; size >= kCommitStep; size /= 2) {
    void* start =
        mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start != MAP_FAILED) {
      region = {static_cast<std::byte*>(start), 0, 0, size, false};
      break;
    }
  }
  errno = saved_errno;
}

bool take_steps(std::size_t increment) {
  if (increment > kStepsFrom) return false;
  const std::size_t end = ((region.used + increment) / kStep + 1) * kStep;
  std::byte* const wanted = region.start + region.reserved;
  void* got = mmap(wanted, end - region.reserved, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (got != wanted) {
    if (got != MAP_FAILED) munmap(got, end - region.reserved);
    return false;
  }
  region.reserved = region.committed = end;
  return true;
}

[[gnu::noinline]] bool commit(std::size_t increment) {
  if (region.grows_in_steps) return take_steps(increment);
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

void mem_init_in_steps(void) {
  mem_deinit();
  region = {reinterpret_cast<std::byte*>(kStepsFrom), 0, 0, 0, true};
}

void mem_init(void) {
  if (region.grows_in_steps) mem_deinit();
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

size_t mem_pagesize(void) { return static_cast<size_t>(getpagesize()); }
