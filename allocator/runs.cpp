// The part of Heap that makes runs, finds their free slots, and gives them up.
#include <utility>

#include "allocator/bytes.hpp"
#include "allocator/heap.hpp"

namespace heapwright::mm {
namespace {

constexpr Alignment kOnPage{kRunPageSize, 0};
constexpr std::size_t kMaxMappedBytes = std::size_t{UINT32_MAX} * kRunPageSize;
constexpr std::size_t kFewestMappedPages = 64;
constexpr std::size_t kFewestSlots = 4;

}  // namespace

std::byte* Heap::take_open_run(std::size_t slot_class) {
  const RunId id = directory_ != nullptr ? directory_->open_runs[slot_class - 1] : 0;
  if (id == 0) return nullptr;
  RunHeader& run = header_of(id);
  unlink_run(slot_class, run);
  std::byte* chain = start_of(id) + run.first_free;
  run.first_free = 0;
  run.free_slots = 0;
  return chain;
}

// A short run in a hole is better than a larger heap, and so are single blocks in smaller holes.
Block Heap::find_room_for_run(std::size_t slot_class) {
  const std::size_t size =
      run_pages_for(slot_class, caches().demand[slot_class - 1] - kDemandToCache) * kRunPageSize;
  const std::size_t least = std::min(
      size, align_up(kFewestSlots * slot_size_of(slot_class) + kTagSize + sizeof(RunHeader),
                     kRunPageSize));
  for (bool may_flush = true;; may_flush = false) {
    Block block = blocks_.reuse(size, kOnPage);
    if (!block) block = blocks_.reuse_up_to(least, size, kOnPage);
    if (block) return block;
    if (!may_flush || !flush_is_due_before_growing(size)) break;
    flush();
  }
  return blocks_.bins().find_best_fit(slot_size_of(slot_class) + kAlignment, 1)
             ? Block()
             : blocks_.grow(size, kOnPage);
}

std::byte* Heap::make_run(std::size_t slot_class) {
  const Block block = find_room_for_run(slot_class);
  if (!block) return nullptr;
  const std::size_t size = block.used_size();
  const std::size_t pages = size / kRunPageSize;
  const std::size_t offset = offset_of(block.payload());
  if (offset + size > mapped_bytes_ && !map_up_to(offset + size)) {
    blocks_.release(block);
    return nullptr;
  }

  block.set_tag(block.tag() | kRun);
  const auto id = static_cast<RunId>(offset / kRunPageSize);
  PageEntry* entries = page_map() + id;
  for (std::size_t page = 0; page < pages; ++page)
    entries[page] = {static_cast<std::uint8_t>(slot_class), static_cast<std::uint8_t>(page)};
  const std::size_t slots = slots_in_run(pages, slot_class);
  header_of(id) = {0, 0, 0, 0, static_cast<std::uint16_t>(slots)};
  add_demand(slot_class, static_cast<std::ptrdiff_t>(slots));

  const std::size_t slot_size = slot_size_of(slot_class);
  std::byte* const first = block.payload() + sizeof(RunHeader);
  std::byte* const last = first + (slots - 1) * slot_size;
  for (std::byte* slot = first; slot != last; slot += slot_size)
    set_next_in_chain(slot, slot + slot_size);
  set_next_in_chain(last, nullptr);
  return first;
}

bool Heap::map_up_to(std::size_t offset) {
  if (offset > kMaxMappedBytes) return false;
  if (has_fixed_directory_) {
    mapped_bytes_ = offset;
    return true;
  }
  const std::size_t pages =
      offset / kRunPageSize + std::max(offset / kRunPageSize / 2, kFewestMappedPages);
  const std::size_t bytes = directory_size(pages);
  Block block = blocks_.reuse(block_size_for(bytes));
  if (!block) block = blocks_.grow(block_size_for(bytes));
  if (!block) return false;
  fill_bytes(block.payload(), 0, bytes);
  if (directory_ != nullptr) {
    copy_bytes(block.payload(), directory_, directory_size(mapped_pages()));
    blocks_.release(Block(directory_));
  }
  directory_ = reinterpret_cast<RunDirectory*>(block.payload());
  mapped_bytes_ = pages * kRunPageSize;
  return true;
}

// The slots are a chain already, from `first` to `last`.
[[gnu::always_inline]] inline void Heap::return_slots(std::size_t slot_class, RunId id,
                                                      std::byte* first, std::byte* last,
                                                      unsigned count) {
  std::byte* const start = start_of(id);
  RunHeader& run = header_of(id);
  const unsigned were_free = run.free_slots;
  if (were_free + count == run.slots) return give_up_run(slot_class, id);
  set_next_in_chain(last, were_free != 0 ? start + run.first_free : nullptr);
  run.first_free = static_cast<std::uint32_t>(first - start);
  run.free_slots = static_cast<std::uint16_t>(were_free + count);
  if (were_free != 0) return;
  RunId& head = directory_->open_runs[slot_class - 1];

  run.next = head;
  if (head != 0) header_of(head).previous = id;
  head = id;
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
    return_slots(slot_class, id, first, last, count);
  }
}

[[gnu::noinline]] void Heap::give_up_run(std::size_t slot_class, RunId id) {
  const RunHeader& run = header_of(id);
  if (run.free_slots != 0) unlink_run(slot_class, run);
  add_demand(slot_class, -run.slots);
  const Block block(start_of(id));
  fill_bytes(page_map() + id, 0, block.used_size() / kRunPageSize * sizeof(PageEntry));
  blocks_.release(block);
}

void Heap::unlink_run(std::size_t slot_class, const RunHeader& run) {
  if (run.next != 0) header_of(run.next).previous = run.previous;
  if (run.previous != 0) {
    header_of(run.previous).next = run.next;
  } else {
    directory_->open_runs[slot_class - 1] = run.next;
  }
}

}  // namespace heapwright::mm
