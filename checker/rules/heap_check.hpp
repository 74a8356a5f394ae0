#pragma once

#include "allocator/heap.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::mm {

// The first rule that the heap breaks. It trusts the Heap object but none of the heap's bytes,
// writes and allocates nothing, and takes time linear in the number of blocks and slots.
Verdict check(const Heap& heap);
// The same for an arena's heap, whose free slots are sealed with `key`.
Verdict check(const RunHeap& heap, ChainKey key);

// Their later parts. Each may only be asked once the blocks and the parts before it have passed.
Verdict check_page_map(const RunHeap& heap);
Verdict check_runs(const RunHeap& heap, ChainKey key);
Verdict check_caches(const Heap& heap);

}  // namespace heapwright::mm
