// The production allocator as one source, which heapwright builds as it does a user's.
#include "allocator/block_heap.cpp"
#include "allocator/heap.cpp"
#include "allocator/mm.cpp"
#include "allocator/resize.cpp"
#include "allocator/runs.cpp"
#include "checker/rules/heap_check.cpp"
#include "checker/rules/mm_check.cpp"
#include "checker/rules/run_check.cpp"
