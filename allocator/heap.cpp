#include "allocator/heap.hpp"

#include <cstring>
#include <utility>

namespace heapwright::mm {
namespace {

// Room for a program's first few small blocks, so that they do not pin a large one that may grow.
constexpr std::size_t kFirstFreeBytes = 128;
// The heap may grow by this fraction of itself while the caches might have had room.
constexpr std::size_t kGrowthPerFlush = 64;

}  // namespace

bool Heap::init(HeapSource source, RunDirectory* fixed_directory) {
  *this = {};
  if (!blocks_.init(source)) return false;
  largest_cached_request_ = kMaxSlotSize;
  directory_ = fixed_directory;
  has_fixed_directory_ = fixed_directory != nullptr;
  return true;
}

[[gnu::always_inline]] inline Block Heap::allocate_block(std::size_t size) {
  const Block block = blocks_.reuse(size);
  return block ? block : allocate_after_miss(size, {});
}

void* Heap::allocate(std::size_t request) {
  if (request <= kMaxSlotSize) return allocate_small(std::max<std::size_t>(request, 1));
  return request <= kMaxRequest ? allocate_block(block_size_for(request)).payload() : nullptr;
}

[[gnu::noinline]] void* Heap::allocate_small(std::size_t request) {
  if (void* cached = try_allocate(request)) return cached;
  const std::size_t slot_class = slot_class_of(request);
  const std::uint16_t demand = caches().demand[slot_class - 1];
  if (demand >= kDemandForRuns) {
    std::byte* chain = take_open_run(slot_class);
    if (chain == nullptr) chain = make_run(slot_class);
    if (chain != nullptr) {
      caches().chains[slot_class - 1] = next_in_chain(chain);
      return chain;
    }
  }
  // A block that will be cached has to serve any request of its class.
  const Block block =
      allocate_block(block_size_for(demand >= kDemandToCache ? slot_size_of(slot_class) : request));
  if (block) add_demand(slot_class, 1);
  return block.payload();
}

void* Heap::allocate_aligned(std::size_t alignment, std::size_t request) {
  if (alignment <= kAlignment) return allocate(request);
  if (request > kMaxRequest || alignment > kMaxRequest) return nullptr;
  const Alignment absolute{alignment, address_of(blocks_.start())};
  const Block block = blocks_.reuse(block_size_for(request), absolute);
  return (block ? block : allocate_after_miss(block_size_for(request), absolute)).payload();
}

[[gnu::noinline]] Block Heap::allocate_after_miss(std::size_t size, Alignment alignment) {
  Block block;
  if (flush_before_growing(size)) block = blocks_.reuse(size, alignment);
  if (!block && blocks_.size() == BlockHeap::kFirstPayloadOffset && size >= 8 * kFirstFreeBytes) {
    const Block room = blocks_.grow(kFirstFreeBytes);
    block = blocks_.grow(size, alignment);
    if (room) blocks_.release(room);
  }
  if (!block) block = blocks_.grow(size, alignment);
  if (block) return block;
  flush();
  block = blocks_.reuse(size, alignment);
  if (!block) block = blocks_.search_all(size, alignment);
  return block ? block : blocks_.grow(size, alignment);
}

bool Heap::flush_before_growing(std::size_t size) {
  if (blocks_.size() + size < flush_at_size_ || frees_until_flush_ == kFreesPerFlush) return false;
  flush();
  return true;
}

void Heap::flush() {
  frees_until_flush_ = kFreesPerFlush;
  flush_at_size_ = blocks_.size() + blocks_.size() / kGrowthPerFlush;
  for (std::size_t slot_class = 1; slot_class <= kSlotClasses; ++slot_class) {
    for (std::byte* chain = std::exchange(caches().chains[slot_class - 1], nullptr);
         chain != nullptr;) {
      std::byte* cached = std::exchange(chain, next_in_chain(chain));
      if (slot_class_at(cached) != 0) {
        return_slot(slot_class, cached);
      } else {
        blocks_.release(Block(cached));
        add_demand(slot_class, -1);
      }
    }
  }
}

void Heap::release(void* payload) {
  std::size_t slot_class = slot_class_at(payload);
  if (slot_class == 0) {
    // A block is cached with the largest slots that it can stand in for.
    slot_class = Block(payload).used_size() / kAlignment - 1;
    if (slot_class - 1 >= kSlotClasses || caches().demand[slot_class - 1] < kDemandToCache)
      return blocks_.release(Block(payload));
  }
  cache(slot_class, payload);
  if (frees_until_flush_ == 0 || --frees_until_flush_ == 0) flush();
}

void* Heap::resize(void* payload, std::size_t request) {
  if (const std::size_t slot_class = slot_class_at(payload)) {
    const std::size_t size = slot_size_of(slot_class);
    if (request <= size && request + kAlignment > size / 2) return payload;
    void* moved = move(payload, request);
    return moved == nullptr && request <= size ? payload : moved;
  }
  if (request > kMaxRequest) return nullptr;
  const Block block(payload);
  const std::size_t size = block_size_for(request);
  if (blocks_.resize_in_place(block, size)) return payload;
  // A block that grows at the heap's end is likely to grow again. It stays there unless the room
  // below it is large, and leaves a little room to the small blocks that would otherwise pin it.
  const bool has_room_below = !block.previous_used() && block.previous_size() >= size / 4;
  if (!has_room_below && blocks_.grow_in_place(block, size)) return payload;
  if (const Block moved = blocks_.resize_downwards(block, size)) return moved.payload();
  return has_room_below && blocks_.grow_in_place(block, size) ? payload : move(payload, request);
}

[[gnu::noinline]] void* Heap::move(void* payload, std::size_t request) {
  void* moved = try_allocate(request);
  if (moved == nullptr) moved = allocate(request);
  if (moved == nullptr) return nullptr;
  std::memcpy(moved, payload, std::min(usable_size(payload), request));
  release(payload);
  return moved;
}

void Heap::add_demand(std::size_t slot_class, std::ptrdiff_t change) {
  std::uint16_t& demand = caches().demand[slot_class - 1];
  // A class that has been cached stays so.
  const std::ptrdiff_t least = std::min(demand, kDemandToCache);
  demand =
      static_cast<std::uint16_t>(std::clamp<std::ptrdiff_t>(demand + change, least, UINT16_MAX));
}

}  // namespace heapwright::mm
