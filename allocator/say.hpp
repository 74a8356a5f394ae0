// Printing for code that runs inside malloc: it allocates nothing and takes no lock.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "allocator/address_space.hpp"

namespace heapwright::mm {

// Returns whether all of it was written.
template <typename... Values>
bool say_to(int file, const char* format, Values... values) {
  const ErrnoKept errno_kept;
  std::array<char, 1024> line{};
  // The last argument is never used: it only tells the compiler that this is a format.
  const auto length = std::min(
      static_cast<std::size_t>(std::snprintf(line.data(), line.size(), format, values..., 0)),
      line.size() - 1);
  return write(file, line.data(), length) == static_cast<ssize_t>(length);
}

template <typename... Values>
void say(const char* format, Values... values) {
  say_to(STDERR_FILENO, format, values...);
}

}  // namespace heapwright::mm
