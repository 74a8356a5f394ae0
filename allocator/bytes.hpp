// The heap's bulk writes. AddressSanitizer watches the C library's functions even in code that it
// has not instrumented, so a heap whose free memory is poisoned has to do without them.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstring>

#include "allocator/block.hpp"

namespace heapwright::mm {

#ifdef HEAPWRIGHT_MM_CHECK
// The fences keep the compiler from making calls of the loops.
inline void fill_bytes(void* to, int value, std::size_t count) {
  auto* bytes = static_cast<std::byte*>(to);
  for (; count >= kAlignment; count -= kAlignment, bytes += kAlignment) {
    __builtin_memset(bytes, value, kAlignment);
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }
  for (; count > 0; --count)
    *static_cast<volatile std::byte*>(bytes++) = static_cast<std::byte>(value);
}
inline void copy_bytes(void* to, const void* from, std::size_t count) {
  auto* bytes = static_cast<std::byte*>(to);
  const auto* source = static_cast<const std::byte*>(from);
  for (; count >= kAlignment; count -= kAlignment, bytes += kAlignment, source += kAlignment) {
    __builtin_memcpy(bytes, source, kAlignment);
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }
  for (; count > 0; --count) *static_cast<volatile std::byte*>(bytes++) = *source++;
}
#else
inline void fill_bytes(void* to, int value, std::size_t count) { std::memset(to, value, count); }
inline void copy_bytes(void* to, const void* from, std::size_t count) {
  std::memcpy(to, from, count);
}
#endif

// Whole granules, so up to a tag's worth more is read. A call to memcpy costs more than these take.
inline void copy_small(void* to, const void* from, std::size_t bytes) {
  std::size_t offset = 0;
#pragma GCC unroll 1
  do {
    std::memcpy(static_cast<std::byte*>(to) + offset, static_cast<const std::byte*>(from) + offset,
                kAlignment);
    // Or the compiler would make a call of the loop.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    offset += kAlignment;
  } while (offset < bytes);
}

}  // namespace heapwright::mm
