// Blocks, of which some are runs. It keeps the books of the runs, and leaves to its user where a
// run goes and how free slots are linked: Heap for libmm, and Arena for the preload library.
#pragma once

#include "allocator/block_heap.hpp"
#include "allocator/page_map.hpp"
#include "allocator/run.hpp"

namespace heapwright::mm {

// Slots of one run.
struct Slots {
  std::byte* first = nullptr;
  std::size_t count = 0;
};

class RunHeap {
 public:
  static constexpr Alignment kOnPage{kRunPageSize, 0};

  // Starts an empty heap at the source's break. False if the source has no room for that.
  bool init(HeapSource source, RunDirectory* fixed_directory = nullptr) {
    pages_ = PageMap(fixed_directory);
    return blocks_.init(source);
  }
  bool ready() const { return blocks_.ready(); }

  const BlockHeap& blocks() const { return blocks_; }
  BlockHeap& blocks() { return blocks_; }
  const PageMap& pages() const { return pages_; }
  RunDirectory* directory() const { return pages_.directory(); }
  std::byte* start_of(RunId run) const { return blocks_.start() + run * kRunPageSize; }
  RunHeader& header_of(RunId run) const { return *reinterpret_cast<RunHeader*>(start_of(run)); }
  std::size_t offset_of(const void* payload) const {
    return address_of(payload) - address_of(blocks_.start());
  }

  // 0 for anything that is not in a run. It is safe on a heap that is not ready.
  std::size_t slot_class_at(const void* payload) const {
    return pages_.entry_at(offset_of(payload)).slot_class;
  }
  RunId run_at(const void* slot) const {
    const std::size_t offset = offset_of(slot);
    return static_cast<RunId>(offset / kRunPageSize - pages_.entry_at(offset).pages_into_run);
  }
  std::size_t usable_size(void* payload) const {
    const std::size_t slot_class = slot_class_at(payload);
    return slot_class != 0 ? slot_size_of(slot_class) : Block(payload).used_size() - kTagSize;
  }

  // A block for a run of `size` bytes that needs no growth. A shorter one in a hole will do.
  Block reuse_for_run(std::size_t slot_class, std::size_t size);
  // Its slots are side by side, and not linked. None if the page map cannot grow.
  Slots make_run(Block block, std::size_t slot_class);
  // The whole chain of some run's free slots.
  Slots take_open_run(std::size_t slot_class);

  // Slots come back in a chain that ends in free_slots_of their run, unless they are its last.
  // Then the run is dissolved instead, which leaves a used block.
  std::byte* free_slots_of(RunId id) const {
    const RunHeader& run = header_of(id);
    return run.free_slots != 0 ? start_of(id) + run.first_free : nullptr;
  }
  bool are_last_of(RunId id, std::size_t count) const {
    return header_of(id).free_slots + count == header_of(id).slots;
  }
  void return_slots(std::size_t slot_class, RunId id, Slots slots);
  Block dissolve_run(std::size_t slot_class, RunId id);

 protected:
  void drop_unused_page_map() { pages_.drop_if_unused(blocks_); }

  BlockHeap blocks_;

 private:
  void unlink_run(std::size_t slot_class, const RunHeader& run);

  PageMap pages_;
};

inline void RunHeap::return_slots(std::size_t slot_class, RunId id, Slots slots) {
  RunHeader& run = header_of(id);
  const unsigned were_free = run.free_slots;
  run.first_free = static_cast<std::uint32_t>(slots.first - start_of(id));
  run.free_slots = static_cast<std::uint16_t>(were_free + slots.count);
  if (were_free != 0) return;
  RunId& head = directory()->open_runs[slot_class - 1];
  run.next = head;
  if (head != 0) header_of(head).previous = id;
  head = id;
}

}  // namespace heapwright::mm
