// The part of Heap that fills its caches from runs, and empties them again.
#include <utility>

#include "allocator/heap.hpp"

namespace heapwright::mm {

// A short run in a hole is better than a larger heap, and so are single blocks in smaller holes.
Block Heap::find_room_for_run(std::size_t slot_class) {
  const std::size_t size =
      run_pages_for(slot_class, caches().demand[slot_class - 1] - kDemandToCache) * kRunPageSize;
  for (bool may_flush = true;; may_flush = false) {
    if (const Block block = reuse_for_run(slot_class, size)) return block;
    if (!may_flush || !flush_is_due_before_growing(size)) break;
    flush();
  }
  return blocks_.bins().find_best_fit(slot_size_of(slot_class) + kAlignment, 1)
             ? Block()
             : blocks_.grow(size, kOnPage);
}

std::byte* Heap::chain_of_new_run(std::size_t slot_class) {
  const Block block = find_room_for_run(slot_class);
  if (!block) return nullptr;
  const auto [first, slots] = make_run(block, slot_class);
  if (slots == 0) {
    blocks_.release(block);
    return nullptr;
  }
  add_demand(slot_class, static_cast<std::ptrdiff_t>(slots));
  const std::size_t slot_size = slot_size_of(slot_class);
  std::byte* const last = first + (slots - 1) * slot_size;
  for (std::byte* slot = first; slot != last; slot += slot_size)
    set_next_in_chain(slot, slot + slot_size);
  set_next_in_chain(last, nullptr);
  return first;
}

// Slots of one run tend to follow each other in a cache, and go back together.
void Heap::empty_cache(std::size_t slot_class) {
  for (std::byte* chain = std::exchange(caches().chains[slot_class - 1], nullptr);
       chain != nullptr;) {
    std::byte* const first = std::exchange(chain, next_in_chain(chain));
    if (slot_class_at(first) == 0) {
      blocks_.release(Block(first));
      add_demand(slot_class, -1);
      continue;
    }
    const RunId id = run_at(first);
    const Block run(start_of(id));
    const std::size_t size = run.used_size();
    std::byte* last = first;
    unsigned count = 1;
    for (; address_of(chain) - run.link() < size; ++count)
      last = std::exchange(chain, next_in_chain(chain));
    if (are_last_of(id, count)) {
      give_up_run(slot_class, id);
      continue;
    }
    set_next_in_chain(last, free_slots_of(id));
    return_slots(slot_class, id, {first, count});
  }
}

[[gnu::noinline]] void Heap::give_up_run(std::size_t slot_class, RunId id) {
  add_demand(slot_class, -header_of(id).slots);
  blocks_.release(dissolve_run(slot_class, id));
}

}  // namespace heapwright::mm
