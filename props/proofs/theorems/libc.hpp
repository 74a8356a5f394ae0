// What the theorems take the C library to do.
#pragma once

#include <unistd.h>

#include <cerrno>

#include "props/proofs/theorems/proof.hpp"

inline std::size_t chosen_page_size = 0;

// Any power of two from 4 to 64 KiB, which getpagesize returns from now on.
inline std::size_t any_page_size() {
  chosen_page_size = any("page size");
  assume(is_power_of_two(chosen_page_size));
  assume(is_between(chosen_page_size, 4096, 65536));
  return chosen_page_size;
}

extern "C" {
inline int getpagesize() noexcept { return static_cast<int>(chosen_page_size); }

inline int* __errno_location() noexcept {
  static int error = 0;
  return &error;
}
}
