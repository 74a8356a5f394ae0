#pragma once

#include <optional>

#include "allocator/heap.hpp"
#include "checker/violation.hpp"

namespace heapwright::mm {

// The first rule that the heap breaks. It trusts the Heap object but none of the heap's bytes,
// writes and allocates nothing, and takes time linear in the number of blocks.
std::optional<Violation> check(const Heap& heap);

}  // namespace heapwright::mm
