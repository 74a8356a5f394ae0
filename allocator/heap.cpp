#include "allocator/heap.hpp"

namespace heapwright::mm {
namespace {

// Room for a program's first few small blocks, so that they do not pin a large one that may grow.
constexpr std::size_t kFirstFreeBytes = 128;
// The heap may grow by this fraction of itself while the caches might have had room.
constexpr std::size_t kGrowthPerFlush = 64;
// A heap is nearly empty once no more than this fraction of it is in use.
constexpr std::size_t kNearlyEmpty = 16;

}  // namespace

bool Heap::init(HeapSource source, RunDirectory* fixed_directory) {
  *this = {};
  if (!RunHeap::init(source, fixed_directory)) return false;
  largest_cached_request_ = kMaxSlotSize;
  large_requests_ = kMaxRequest - kMaxSlotSize;
  return true;
}

[[gnu::noinline]] void* Heap::allocate_listed(std::size_t size, unsigned size_class) {
  const Block fit = blocks_.bins().find_best_fit_from(size_class, size);
  return fit ? blocks_.take(fit, size).payload() : allocate_at_end(size);
}

[[gnu::noinline]] void* Heap::allocate_at_end(std::size_t size) {
  if (size <= blocks_.top_size()) return blocks_.take_from_top(size).payload();
  if (flush_is_due_before_growing(size) || blocks_.size() == BlockHeap::kFirstPayloadOffset)
    return allocate_after_miss(size, {});
  const Block block = blocks_.grow(size);
  return block ? block.payload() : allocate_in_full_heap(size, {});
}

[[gnu::noinline]] void* Heap::allocate_small(std::size_t request) {
  if (request == 0) return allocate(1);
  const std::size_t slot_class = slot_class_of(request);
  const std::uint16_t demand = caches().demand[slot_class - 1];
  if (demand >= kDemandForRuns) {
    std::byte* chain = take_open_run(slot_class).first;
    if (chain == nullptr) chain = chain_of_new_run(slot_class);
    if (chain != nullptr) {
      caches().chains[slot_class - 1] = next_in_chain(chain);
      return chain;
    }
  }
  // A block that will be cached has to serve any request of its class.
  void* block =
      allocate_block(block_size_for(demand >= kDemandToCache ? slot_size_of(slot_class) : request));
  if (block != nullptr) add_demand(slot_class, 1);
  return block;
}

void* Heap::allocate_aligned(std::size_t alignment, std::size_t request) {
  if (alignment <= kAlignment) return allocate(request);
  if (request > kMaxRequest || alignment > kMaxRequest) return out_of_memory();
  const Alignment absolute{alignment, address_of(blocks_.start())};
  const Block block = blocks_.reuse(block_size_for(request), absolute);
  return block ? block.payload() : allocate_after_miss(block_size_for(request), absolute);
}

[[gnu::noinline]] void* Heap::allocate_after_miss(std::size_t size, Alignment alignment) {
  Block block;
  if (flush_is_due_before_growing(size)) {
    flush();
    block = blocks_.reuse(size, alignment);
  }
  const bool is_first = blocks_.size() == BlockHeap::kFirstPayloadOffset;
  const Block room =
      is_first && size >= 8 * kFirstFreeBytes ? blocks_.grow(kFirstFreeBytes) : Block();
  if (!block) block = blocks_.grow(size, alignment);
  if (room) blocks_.release(room);
  return block ? block.payload() : allocate_in_full_heap(size, alignment);
}

[[gnu::cold]] void* Heap::allocate_in_full_heap(std::size_t size, Alignment alignment) {
  flush();
  Block block = blocks_.reuse(size, alignment);
  if (!block) block = blocks_.search_all(size, alignment);
  if (!block) block = blocks_.grow(size, alignment);
  return block ? block.payload() : out_of_memory();
}

[[gnu::noinline]] void Heap::flush() {
  frees_until_flush_ = kFreesPerFlush;
  flush_at_size_ = blocks_.size() + blocks_.size() / kGrowthPerFlush;
  for (std::size_t slot_class = 1; slot_class <= kSlotClasses; ++slot_class) {
    if (caches().chains[slot_class - 1] != nullptr) empty_cache(slot_class);
  }
}

void Heap::release(void* payload) {
  const std::size_t slot_class = slot_class_at(payload);
  if (slot_class == 0) return release_block(Block(payload));
  if (cache(slot_class, payload)) flush();
}

// What the caches and the page map hold would cut a heap that is being emptied into pieces, and the
// program's next phase could not start from one top. It is done again each time the rest halves.
[[gnu::noinline]] void Heap::tidy() {
  flush();
  drop_unused_page_map();
  tidy_below_ = blocks_.used_bytes() / 2;
}

// Or every size would become popular in the end, and its cached blocks would split large holes.
void Heap::recount_demand() {
  frees_until_recount_ = kFreesPerRecount;
  tidy_below_ = blocks_.size() / kNearlyEmpty;
  for (std::uint16_t& demand : caches().demand) {
    if (demand < kDemandToCache) demand = 0;
  }
}

void Heap::add_demand(std::size_t slot_class, std::ptrdiff_t change) {
  std::uint16_t& demand = caches().demand[slot_class - 1];
  // A class that is cached stays so.
  const std::ptrdiff_t least = std::min(demand, kDemandToCache);
  demand =
      static_cast<std::uint16_t>(std::clamp<std::ptrdiff_t>(demand + change, least, UINT16_MAX));
}

}  // namespace heapwright::mm
