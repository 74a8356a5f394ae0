#pragma once

#include <unistd.h>

#include <cstddef>
#include <cstdint>

namespace heapwright {

inline std::uintptr_t address_of(const void* pointer) {
  return reinterpret_cast<std::uintptr_t>(pointer);
}

template <typename Pointee = void>
Pointee* pointer_to(std::uintptr_t address) {
  return reinterpret_cast<Pointee*>(address);
}

// In all three, `alignment` is a power of two.
constexpr std::size_t align_down(std::size_t value, std::size_t alignment) {
  return value & ~(alignment - 1);
}
constexpr std::size_t align_up(std::size_t value, std::size_t alignment) {
  return align_down(value + alignment - 1, alignment);
}
constexpr std::size_t padding_to(std::size_t value, std::size_t alignment) {
  return (0 - value) & (alignment - 1);
}

// The kernel's: 4 KiB on x86-64, and 4, 16 or 64 KiB on arm64. It is for system calls alone. Traces
// and the model count in kPageSize, so that a sequence means the same on every machine.
inline std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

}  // namespace heapwright
