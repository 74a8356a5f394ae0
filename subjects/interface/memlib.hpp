// The functions between an allocator and the system, where a course has such a layer.
#pragma once

#include <array>
#include "subjects/reading/unit.hpp"

namespace heapwright {

struct Memlib {
  fs::path source;  // empty if the allocator has none of its own
  // What the course's driver calls: once, and before each init.
  std::optional<Function> set_up;
  std::optional<Function> reset;
  // Those that the allocator calls for more memory, with a size or with nothing.
  std::vector<Function> growers;
  std::optional<Function> end;
  std::optional<Function> heap_size;
};

Memlib find_memlib(const std::vector<Unit>& units);

// By its name, as mem_sbrk or sf_mem_grow.
bool seems_to_grow_the_heap(std::string_view name);

// Whether the worker has a function of this name for an allocator that comes without a memlib, and
// whether it is one that touches the heap, and so has to be the worker's in any case.
bool is_usual_in_memlib(std::string_view name);
inline constexpr std::array kMemlibAccessors{"mem_memcpy", "mem_memset", "mem_read",
                                             "mem_write",  "mm_memcpy",  "mm_memset"};

// The name in a symbol: "_Z8mem_sbrki" has mem_sbrk.
std::string name_in(const std::string& symbol);

}  // namespace heapwright
