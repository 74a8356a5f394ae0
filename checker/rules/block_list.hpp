#pragma once

#include "allocator/run_heap.hpp"

namespace heapwright::mm {

// Prints the blocks round an offset to standard error. It stops at a tag that cannot be right.
void list_blocks_near(const RunHeap& heap, std::size_t offset, std::size_t neighbours);

}  // namespace heapwright::mm
