// Written against the testing.hpp of 268c68d. That header goes with a static C++ library, so the
// promise is that this source builds against the installed header, and no copy of it is kept.
// The test supplies pool.c, which is any correct allocator behind an adapter.
#include <heapwright/adapter.h>

#include <heapwright/testing.hpp>

int main() {
  heapwright::PoolAllocator allocator{.init = heapwright_init,
                                      .malloc = heapwright_malloc,
                                      .free = heapwright_free,
                                      .realloc = heapwright_realloc,
                                      .calloc = nullptr,
                                      .memalign = nullptr,
                                      .usable_size = nullptr,
                                      .check = nullptr,
                                      .alignment = 16,
                                      .pool_length = 65536,
                                      .takes_edge_cases = true};
  [[maybe_unused]] void (*volatile one_case)(const heapwright::PoolAllocator&) =
      heapwright::assert_correct;
  if (!heapwright::find_fault(allocator, 1, 50).empty()) return 1;
  allocator.alignment = 64;  // more than the allocator gives
  return heapwright::find_fault(allocator).empty() ? 1 : 0;
}
