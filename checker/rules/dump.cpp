// The production heap's blocks and lists, for people to read.
#include "checker/rules/dump.hpp"

#include <utility>

#include "allocator/default_heap.hpp"
#include "allocator/memory_tools.hpp"
#include "allocator/say.hpp"
#include "heapwright/mm.h"

namespace heapwright::mm {
namespace {

bool can_step_over(const Heap& heap, Block block) {
  return block.size() >= kMinBlockSize && block.size() <= heap.blocks().room_from(block);
}

void print_block(const Heap& heap, Block block, const char* mark) {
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

void print_blocks_near(const Heap& heap, std::size_t offset, std::size_t neighbours) {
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

int mm_visit_lists(mm_list_visitor visit, void* context) {
  using namespace heapwright::mm;
  const tools::Unwatched unwatched;
  const Heap& heap = default_heap();
  if (!heap.ready() || mm_check() == 0) return 0;
  for (unsigned size_class = kFirstClass; size_class <= kLastClass; ++size_class) {
    for (Block block = heap.blocks().bins().head(size_class); block;
         block = block.next_free(size_class == kFirstClass))
      visit(context, "bin", size_class, block.payload(), block.free_size());
  }
  for (std::size_t slot_class = 1; slot_class <= kSlotClasses; ++slot_class) {
    for (std::byte* slot = heap.caches().chains[slot_class - 1]; slot != nullptr;
         slot = next_in_chain(slot))
      visit(context, "cache", slot_class, slot, slot_size_of(slot_class));
    for (RunId run = heap.directory() != nullptr ? heap.directory()->open_runs[slot_class - 1] : 0;
         run != 0; run = heap.header_of(run).next)
      visit(context, "open runs", slot_class, heap.start_of(run),
            heap.header_of(run).free_slots * slot_size_of(slot_class));
  }
  if (heap.blocks().top_size() > 0)
    visit(context, "top", 0, heap.blocks().top().payload(), heap.blocks().top_size());
  return 1;
}

void mm_dump(void) {
  using namespace heapwright::mm;
  const tools::Unwatched unwatched;
  if (!is_in_memlib(default_heap())) return say("there is no heap\n");
  say("heap at %p, %zu bytes\n", static_cast<void*>(default_heap().blocks().start()),
      default_heap().blocks().size());
  mm_violation broken{nullptr, 0, 0, 0};
  const bool is_consistent = mm_check_report(&broken) != 0;
  print_blocks_near(default_heap(), broken.offset, SIZE_MAX);
  if (!is_consistent)
    return say("rule %s is broken at heap+%#zx: expected %#llx, found %#llx\n", broken.rule,
               broken.offset, broken.expected, broken.actual);
  std::pair<const char*, size_t> current{nullptr, 0};
  say("free lists:");
  mm_visit_lists(
      [](void* context, const char* list, size_t number, const void* block, size_t size) {
        const std::pair own{list, number};
        if (std::exchange(*static_cast<decltype(current)*>(context), own) != own)
          say("\n   %s %zu:", list, number);
        say(" %#zx (%zu)", default_heap().offset_of(block), size);
      },
      &current);
  say("\n");
}
