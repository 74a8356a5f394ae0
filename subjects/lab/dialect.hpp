// The alignment and the heap of the best-known courses, for a lab that comes without its config.h.
#pragma once

#include <array>
#include <string_view>

#include "support/units.hpp"

namespace heapwright {

struct Dialect {
  std::string_view name;
  std::uint64_t alignment;
  std::uint64_t heap_limit;
  bool is_of_32_bit_days = false;
  bool has_heap_at_32_gib = false;
};

inline constexpr std::array<Dialect, 5> kDialects{{{"classic", 8, 20 * kMiB, true},
                                                   {"cmu", 8, 100 * kMiB, false, true},
                                                   {"cmu2020", 16, 100 * kMiB, false, true},
                                                   {"ustc", 16, 1024 * kMiB},
                                                   {"ranges", 8, 20 * kMiB, true}}};

struct Interface;
struct Unit;

// `stated` outranks the guess, unless it is empty. Null for an allocator that is no such lab.
const Dialect* dialect_of(std::string_view stated, const Interface& interface, const Unit& unit,
                          bool has_memlib_on_sbrk);

}  // namespace heapwright
