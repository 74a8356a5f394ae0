// Address space at a chosen place, on machines with little of it or with large pages.
#pragma once

#include <cstdint>

namespace heapwright {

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

// Whether the process could now have this much more writable memory, if it touched little of it.
bool can_reserve(std::uint64_t bytes);

// Makes private anonymous memory zero, and gives the whole pages in it back to the kernel.
void discard(std::uint64_t begin, std::uint64_t end);

}  // namespace heapwright
