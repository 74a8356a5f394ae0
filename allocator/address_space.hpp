// Address space from the kernel, for heaps that grow at their end.
#pragma once

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>

#include "allocator/align.hpp"

namespace heapwright {

// A call that succeeds, and free always, leaves errno as it was.
class ErrnoKept {
 public:
  ErrnoKept() = default;
  ~ErrnoKept() { errno = saved_; }
  ErrnoKept(const ErrnoKept&) = delete;
  ErrnoKept& operator=(const ErrnoKept&) = delete;

 private:
  int saved_ = errno;
};

// SIZE_MAX if there is none.
inline std::size_t address_space_limit() {
  rlimit limit{};
  return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? limit.rlim_cur
                                                                              : SIZE_MAX;
}

// Null if the kernel refuses. `wanted` is only a hint.
inline std::byte* map_pages(std::size_t bytes, int protection, void* wanted = nullptr) {
  void* start = mmap(wanted, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return start != MAP_FAILED ? static_cast<std::byte*>(start) : nullptr;
}

// It never replaces a mapping that is there.
inline bool map_pages_at(std::byte* wanted, std::size_t bytes) {
  std::byte* start = map_pages(bytes, PROT_READ | PROT_WRITE, wanted);
  if (start != nullptr && start != wanted) munmap(start, bytes);
  return start == wanted;
}

// The kernel hands out addresses downwards from a random start. A heap that lies `distance` below
// those can grow without a reservation, which would count against an address-space limit. 0 if the
// address space is not laid out so.
inline std::uintptr_t address_below_mappings(std::size_t distance) {
  std::byte* probe = map_pages(page_size(), PROT_NONE);
  if (probe == nullptr) return 0;
  munmap(probe, page_size());
  return address_of(probe) / 2 > distance ? address_of(probe) - distance : 0;
}

}  // namespace heapwright
