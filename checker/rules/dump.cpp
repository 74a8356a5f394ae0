// The production heap's blocks and lists, for people to read.
#include <utility>

#include "allocator/default_heap.hpp"
#include "allocator/memory_tools.hpp"
#include "allocator/say.hpp"
#include "checker/rules/block_list.hpp"
#include "heapwright/mm.h"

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
  list_blocks_near(default_heap(), broken.offset, SIZE_MAX);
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
