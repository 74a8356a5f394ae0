// Address space at a chosen place, on machines with little of it or with large pages.
#pragma once

#include <sys/mman.h>

#include "checker/model/range_set.hpp"

namespace heapwright {

inline constexpr int kLazily = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

// Lazily backed memory from `begin` to `end`, between two stretches of `fence` bytes that cannot be
// touched. Where address space is limited, the far parts of the fences are simply left unmapped.
class Reservation {
 public:
  Reservation() = default;
  // Throws std::system_error if the memory is not to be had at that place.
  Reservation(std::uint64_t begin, std::uint64_t end, std::uint64_t fence);
  ~Reservation();
  Reservation& operator=(Reservation&& other) noexcept;

 private:
  std::uint64_t begin_ = 0;
  std::uint64_t length_ = 0;
};

// As the real mmap, at just these pages. It fails with EEXIST if anything lies there.
bool map_at(Range pages, int protection, int flags = kLazily, int file = -1, off_t offset = 0);

// The lower of `ulimit -v` and `-d`, or UINT64_MAX.
std::uint64_t address_space_limit();
// Whether the process could now have this much more writable memory, if it touched little of it.
bool can_reserve(std::uint64_t bytes);

// Makes private anonymous memory zero, and gives the whole pages in it back to the kernel.
void discard(std::uint64_t begin, std::uint64_t end);
// The same, but a few pages are cleared and kept.
void make_zero(std::uint64_t begin, std::uint64_t end);

}  // namespace heapwright
