#pragma once

#include "allocator/heap.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::mm {

// The first rule that the heap breaks. It trusts the Heap object but none of the heap's bytes,
// writes and allocates nothing, and takes time linear in the number of blocks and slots.
Verdict check(const Heap& heap);

// Its two halves. The second may only be asked once the first has passed.
Verdict check_blocks(const BlockHeap& heap);
Verdict check_runs(const Heap& heap);

}  // namespace heapwright::mm
