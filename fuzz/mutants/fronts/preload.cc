// The preload library as one source.
#include "allocator/block_heap.cpp"
#include "allocator/heap.cpp"
#include "allocator/preload/malloc.cpp"
#include "allocator/preload/pages.cpp"
#include "allocator/preload/process_heap.cpp"
#include "allocator/preload/region.cpp"
#include "allocator/resize.cpp"
#include "allocator/runs.cpp"
