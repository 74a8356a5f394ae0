#pragma once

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

}  // namespace heapwright
