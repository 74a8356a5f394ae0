// mm_stats: the heap keeps no count of its live blocks, so this walks it.
#include "allocator/default_heap.hpp"
#include "heapwright/mm.h"

namespace heapwright::mm {
namespace {

std::size_t handed_out_in(const Heap& heap, Block block) {
  if (!block.used()) return 0;
  if ((block.tag() & kRun) == 0) return heap.usable_size(block.payload());
  const RunHeader& run = heap.header_of(heap.run_at(block.payload()));
  return static_cast<std::size_t>(run.slots - run.free_slots) * heap.usable_size(block.payload());
}

std::size_t live_bytes(const Heap& heap) {
  std::size_t bytes = 0;
  for (Block block = heap.blocks().first_block(); block != heap.blocks().epilogue();
       block = block.at(block.size()))
    bytes += handed_out_in(heap, block);
  for (std::byte* cached : heap.caches().chains) {
    for (; cached != nullptr; cached = next_in_chain(cached)) bytes -= heap.usable_size(cached);
  }
  heap.pages().for_each_own_block([&](void* own) { bytes -= heap.usable_size(own); });
  return bytes;
}

}  // namespace
}  // namespace heapwright::mm

struct mm_statistics mm_stats(void) {
  const heapwright::mm::Heap& heap = heapwright::mm::default_heap();
  if (!heap.ready()) return {0, 0, 0};
  const size_t live = heapwright::mm::live_bytes(heap);
  return {live, heap.blocks().size(),
          static_cast<double>(live) / static_cast<double>(heap.blocks().size())};
}
