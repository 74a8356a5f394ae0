#include "allocator/preload/arenas.hpp"
#include "allocator/preload/process_heap.hpp"
#include "props/tests/contention/traffic.hpp"

namespace heapwright::preload {

void* allocate_with_callbacks(std::size_t request) { return allocate(request); }
void release_with_callbacks(void* block) { release(block); }
bool is_in_a_heap(const void* address) { return arenas::holding(address) != nullptr; }

}  // namespace heapwright::preload
