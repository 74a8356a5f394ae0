// The production allocator as one source, which heapwright builds as it does a user's.
#include "allocator/block_heap.cpp"
#include "allocator/heap.cpp"
#include "allocator/mm.cpp"
#include "allocator/resize.cpp"
#include "allocator/runs.cpp"
#include "checker/heap_check.cpp"
#include "checker/mm_check.cpp"
#include "checker/run_check.cpp"
