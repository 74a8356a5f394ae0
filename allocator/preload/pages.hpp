// Memory straight from the kernel.
#pragma once

#include <cerrno>
#include <cstddef>

namespace heapwright::preload {

inline constexpr std::size_t kPageSize = 4096;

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

// Maps `size` bytes such that the one at `offset` is aligned. All three are multiples of a page.
std::byte* map_aligned(std::size_t size, std::size_t alignment, std::size_t offset, int protection);

// A huge block is a mapping of its own, and starts out zero. These return null if they fail.
void* map_huge(std::size_t alignment, std::size_t request);
void* remap_huge(void* payload, std::size_t request);
void unmap_huge(void* payload);
std::size_t huge_usable_size(const void* payload);

}  // namespace heapwright::preload
