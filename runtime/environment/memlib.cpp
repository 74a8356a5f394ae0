// The lab's memlib over the simulated memory, under the names that the courses give it.
#include <cerrno>
#include <cstdint>

#include "runtime/environment/environment.hpp"

using heapwright::environment;
using heapwright::Memory;

namespace {

[[gnu::noinline]] void* grow_or_refuse(std::intptr_t increment) {
  Memory& memory = environment->memory;
  // A caller that passes an int leaves the upper half of the register undefined.
  if (memory.contract().sbrk_takes_int) increment = static_cast<std::int32_t>(increment);
  if (void* old_break = memory.grow(increment)) return old_break;
  errno = ENOMEM;
  return reinterpret_cast<void*>(memory.contract().pointer_max());
}

}  // namespace

extern "C" {

void* mem_sbrk(std::intptr_t increment) {
  void* old_break =
      environment->memory.region().grow_quickly(static_cast<std::uint64_t>(increment));
  return old_break != nullptr ? old_break : grow_or_refuse(increment);
}

void* mem_heap_lo() { return reinterpret_cast<void*>(environment->memory.heap().begin); }
void* mem_heap_hi() { return reinterpret_cast<void*>(environment->memory.heap().end - 1); }
std::size_t mem_heapsize() { return environment->memory.heap().size(); }
std::size_t mem_pagesize() { return heapwright::kPageSize; }

// Some allocators call these from mm_init, when the heap is empty anyway.
void mem_reset_brk() { environment->memory.rewind(); }
void mem_init() { mem_reset_brk(); }
void mem_deinit() { mem_reset_brk(); }

[[gnu::alias("mem_sbrk")]] void* mm_sbrk(std::intptr_t increment);
[[gnu::alias("mem_heap_lo")]] void* mm_heap_lo();
[[gnu::alias("mem_heap_hi")]] void* mm_heap_hi();
[[gnu::alias("mem_heapsize")]] std::size_t mm_heapsize();
[[gnu::alias("mem_pagesize")]] std::size_t mm_pagesize();
}
