#include "heapwright/testing.hpp"

#include <stdexcept>

#include "props/heap_machine.hpp"
#include "runtime/executor/executor.hpp"

namespace heapwright {

void assert_correct(const PoolAllocator& allocator) {
  if (allocator.init == nullptr || allocator.malloc == nullptr || allocator.free == nullptr)
    throw std::invalid_argument("a PoolAllocator needs init, malloc and free");
  Executor executor({{.supplier = {Supplier::kCaller, Basis::kStated},
                      .alignment = {allocator.alignment, Basis::kStated},
                      .heap_limit = {allocator.pool_length, Basis::kStated}},
                     {.init = allocator.init,
                      .malloc = allocator.malloc,
                      .free = allocator.free,
                      .realloc = allocator.realloc,
                      .calloc = allocator.calloc,
                      .memalign = allocator.memalign,
                      .usable_size = allocator.usable_size,
                      .check = allocator.check}});
  run_heap_machine(executor, allocator.takes_edge_cases ? Level::kEdge : Level::kExhaustion);
}

std::string find_fault(const PoolAllocator& allocator, std::uint64_t seed, int cases) {
  return find_counterexample([&] { assert_correct(allocator); }, seed, cases);
}

}  // namespace heapwright
