// A heap in static arrays is moved to the harness's heap address, where its bounds are checked.
// Each array is as little aligned there as its declaration allows.
#pragma once

#include "subjects/reading/unit.hpp"

namespace heapwright {

struct StaticHeap {
  std::vector<Variable> arrays;          // the largest first
  std::uint64_t bytes = 0;               // from the start of the first to the end of the last
  std::vector<std::uint64_t> offsets{};  // of each, from a page boundary
  std::uint64_t alignment = 0;           // of the first
};

// Among the variables that the `reached` symbols name, in the supply or else outside it. `stated`
// is a variable's name, or empty. Throws InputError if there is none of that name.
StaticHeap find_static_heap(const std::vector<Unit>& units, const std::set<std::string>& reached,
                            bool in_supply, const std::string& stated);

// Changes the units' text, and none of its lines.
void move_static_heap(const StaticHeap& heap, std::uint64_t address, std::vector<Unit>& units);

}  // namespace heapwright
