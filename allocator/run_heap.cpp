#include "allocator/run_heap.hpp"

namespace heapwright::mm {
namespace {

// A run with fewer would cost more to make than its slots save.
constexpr std::size_t kFewestSlots = 4;

}  // namespace

Block RunHeap::reuse_for_run(std::size_t slot_class, std::size_t size) {
  if (const Block block = blocks_.reuse(size, kOnPage)) return block;
  const std::size_t least = align_up(
      kFewestSlots * slot_size_of(slot_class) + kTagSize + sizeof(RunHeader), kRunPageSize);
  return blocks_.reuse_up_to(std::min(least, size), size, kOnPage);
}

Slots RunHeap::make_run(Block block, std::size_t slot_class) {
  const std::size_t first = offset_of(block.payload()) / kRunPageSize;
  const std::size_t pages = block.used_size() / kRunPageSize;
  if (!pages_.add_run(blocks_, first, pages, slot_class)) return {};
  block.set_tag(block.tag() | kRun);
  const std::size_t slots = slots_in_run(pages, slot_class);
  header_of(static_cast<RunId>(first)) = {0, 0, 0, 0, static_cast<std::uint16_t>(slots)};
  return {block.payload() + sizeof(RunHeader), slots};
}

Slots RunHeap::take_open_run(std::size_t slot_class) {
  const RunId id = directory() != nullptr ? directory()->open_runs[slot_class - 1] : 0;
  if (id == 0) return {};
  RunHeader& run = header_of(id);
  unlink_run(slot_class, run);
  const Slots slots{start_of(id) + run.first_free, run.free_slots};
  run.first_free = 0;
  run.free_slots = 0;
  return slots;
}

Block RunHeap::dissolve_run(std::size_t slot_class, RunId id) {
  const RunHeader& run = header_of(id);
  if (run.free_slots != 0) unlink_run(slot_class, run);
  const Block block(start_of(id));
  pages_.remove_run(blocks_, id, block.used_size() / kRunPageSize);
  return block;
}

void RunHeap::unlink_run(std::size_t slot_class, const RunHeader& run) {
  if (run.next != 0) header_of(run.next).previous = run.previous;
  if (run.previous != 0) {
    header_of(run.previous).next = run.next;
  } else {
    directory()->open_runs[slot_class - 1] = run.next;
  }
}

}  // namespace heapwright::mm
