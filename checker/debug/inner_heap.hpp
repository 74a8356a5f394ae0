// The heap inside the wrapper. linked/ defines these for libmm's, and preloaded/ for the process
// heap.
#pragma once

#include "allocator/origin.hpp"
#include "allocator/run_heap.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::mm::debug::inner {

// These two return null, and set errno, if there is no memory. A heap with a calloc of its own
// uses it for a call of that.
void* allocate(Function function, std::size_t alignment, std::size_t request);
void* resize(void* payload, std::size_t request);
void release(void* payload);
std::size_t usable_size(void* payload);

// Null for an address that is in none, such as that of a block with a mapping of its own.
const RunHeap* heap_holding(const void* address);
// Of all those heaps.
std::size_t size();

struct BrokenRule {
  Violation violation;
  const void* start;  // that its offset counts from
};
std::optional<BrokenRule> check();

}  // namespace heapwright::mm::debug::inner
