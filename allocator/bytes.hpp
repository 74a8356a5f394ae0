// The heap's bulk writes. AddressSanitizer watches the C library's functions even in code that it
// has not instrumented, so a heap whose free memory is poisoned has to do without them.
#pragma once

#include <cstddef>
#include <cstring>

namespace heapwright::mm {

#ifdef HEAPWRIGHT_MM_CHECK
inline void fill_bytes(void* to, int value, std::size_t count) {
  asm volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(value) : "memory");
}
inline void copy_bytes(void* to, const void* from, std::size_t count) {
  asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
}
#else
inline void fill_bytes(void* to, int value, std::size_t count) { std::memset(to, value, count); }
inline void copy_bytes(void* to, const void* from, std::size_t count) {
  std::memcpy(to, from, count);
}
#endif

}  // namespace heapwright::mm
