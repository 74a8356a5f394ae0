#include "checker/rules/block_list.hpp"

#include "allocator/say.hpp"

namespace heapwright::mm {
namespace {

bool can_step_over(const RunHeap& heap, Block block) {
  return block.size() >= kMinBlockSize && block.size() <= heap.blocks().room_from(block);
}

void print_block(const RunHeap& heap, Block block, const char* mark) {
  const bool is_run = block.used() && (block.tag() & kRun) != 0 && can_step_over(heap, block);
  const char* state = !can_step_over(heap, block)                               ? "bad tag"
                      : is_run                                                  ? "run"
                      : block.payload() == static_cast<void*>(heap.directory()) ? "page map"
                      : block.used()                                            ? "used"
                                                                                : "free";
  say("%2s heap+%#-9zx %-8s %9zu bytes, tag %#lx", mark, heap.offset_of(block.payload()), state,
      block.size(), block.tag());
  if (is_run) {
    const auto& run = *reinterpret_cast<const RunHeader*>(block.payload());
    say(", %u slots of %zu, %u free", run.slots, slot_size_of(heap.slot_class_at(block.payload())),
        run.free_slots);
  }
  say("\n");
}

}  // namespace

void list_blocks_near(const RunHeap& heap, std::size_t offset, std::size_t neighbours) {
  const auto holds_offset = [&](Block block) {
    return offset - heap.offset_of(block.header()) <
           std::max(kTagSize, can_step_over(heap, block) ? block.size() : 0);
  };
  const auto next = [&](Block block) {
    return can_step_over(heap, block) ? block.at(block.size()) : heap.blocks().epilogue();
  };
  Block first = heap.blocks().first_block();
  std::size_t passed = 0;
  for (Block block = first;
       next(block) != heap.blocks().epilogue() && heap.offset_of(next(block).header()) <= offset;
       block = next(block)) {
    if (++passed > neighbours) first = next(first);
  }
  for (std::size_t count = 0; first != heap.blocks().epilogue() && count / 2 <= neighbours;
       ++count, first = next(first))
    print_block(heap, first, holds_offset(first) ? "->" : "");
}

}  // namespace heapwright::mm
