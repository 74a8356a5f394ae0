// From the functions of mm.h to the size that the blocks are asked for, with no bound on the
// request.
#include <optional>

#include "allocator/heap.cpp"
#include "allocator/mm.cpp"
#include "allocator/resize.cpp"
#include "allocator/run.hpp"
#include "props/proofs/theorems/libc.hpp"

namespace heapwright::mm {

// Only declared, so it may hold anything.
alignas(kAlignment) extern std::array<std::byte, BlockHeap::kPrologueOffset> heap_tables;

namespace {

bool init_tables(RunHeap* runs, HeapSource /*source*/, RunDirectory* /*directory*/) {
  runs->blocks_.bins_ = Bins(heap_tables.data());
  runs->blocks_.end_ = heap_tables.data() + heap_tables.size();
  return true;
}

void start_heap() {
  replace("RunHeap::init", stub(init_tables));
  mm_init();
}

// Each chain is given the size of its slots as its address, so a result tells where it came from.
std::byte* end_chain(const std::byte* /*slot*/) { return nullptr; }
void fill_caches() {
  replace("next_in_chain", stub(end_chain));
  for (std::size_t slot_class = 1; slot_class <= kSlotClasses; ++slot_class)
    heap.caches().chains[slot_class - 1] = pointer_to<std::byte>(slot_size_of(slot_class));
}

struct UsedBlock {
  Tag tag = any("tag");
  Tag first_word = 0;

  UsedBlock() {
    assume((tag & (kUsed | kTiny | kRun)) == kUsed);
    assume(is_between(tag, kMinBlockSize, kAddressLimit));
  }
  Block block() { return Block(&first_word); }
  std::size_t usable_size() const { return (tag & ~kFlags) - kTagSize; }
};

bool serves(std::size_t size, std::size_t request) {
  return is_between(size, Wide{request} + kTagSize, block_size_for(kMaxRequest)) &&
         is_multiple(size, kAlignment);
}

std::optional<std::size_t> asked;
Alignment asked_alignment;
std::size_t class_of_slot = 0;
std::size_t copied = 0;

void* note_request(std::size_t request) {
  asked = request;
  return nullptr;
}
void* note_size(Heap* /*heap*/, std::size_t size) { return note_request(size); }
Block note_aligned(BlockHeap* blocks, std::size_t size, Alignment alignment) {
  asked = size;
  asked_alignment = alignment;
  return Block(blocks);
}
bool note_resize(BlockHeap* /*blocks*/, Block /*block*/, std::size_t size) {
  asked = size;
  return true;
}
void note_copy(void* /*to*/, const void* /*from*/, std::size_t bytes) { copied = bytes; }

Slots take_no_run(RunHeap* /*runs*/, std::size_t /*slot_class*/) { return {}; }
void* refuse(Heap* /*heap*/, std::size_t /*size*/) { return nullptr; }
void* refuse_resize(Heap* /*heap*/, void* /*payload*/, std::size_t /*request*/) { return nullptr; }
std::size_t look_up_slot(const RunHeap* /*runs*/, const void* /*payload*/) { return class_of_slot; }
bool is_never_last(const BlockHeap* /*blocks*/, Block /*block*/) { return false; }

}  // namespace

PROOF void libmm_takes_a_slot_from_the_right_cache(std::size_t request) {
  mutant("allocator/heap.hpp", "request - 1 >= largest_cached_request_",
         "request - 1 > largest_cached_request_");
  start_heap();
  fill_caches();
  const std::size_t slot_size = address_of(heap.try_allocate(request));
  claim((slot_size != 0) == is_between(request, 1, kMaxSlotSize));
  if (slot_size != 0) claim(slot_size == slot_size_of(slot_class_of(request)));
}

PROOF void libmm_asks_for_a_block_that_serves(std::size_t request) {
  mutant("allocator/heap.cpp", "large_requests_ = kMaxRequest -", "large_requests_ = SIZE_MAX -");
  start_heap();
  heap.caches().chains = {};
  replace("RunHeap::take_open_run", stub(take_no_run));
  replace("Heap::chain_of_new_run", stub(refuse));
  replace("Heap::allocate_block", stub(note_size));
  mm_malloc(request);
  claim(asked.has_value() == (request <= kMaxRequest));
  claim(asked ? serves(*asked, request) : errno == ENOMEM);
}

PROOF void libmm_caches_a_block_with_slots_that_it_can_stand_in_for() {
  mutant("allocator/heap.hpp", "block.tag() / kAlignment - 1;", "block.tag() / kAlignment;");
  start_heap();
  UsedBlock used;
  const std::size_t slot_class = heap.cached_class_of(used.block());
  if (slot_class == 0) return;
  claim(slot_class <= kSlotClasses);
  claim(used.usable_size() >= slot_size_of(slot_class));
}

PROOF void libmm_asks_for_a_block_that_can_be_aligned(std::size_t alignment, std::size_t request) {
  mutant("allocator/heap.cpp", "request > kMaxRequest || alignment > kMaxRequest",
         "request + alignment > kMaxRequest");
  start_heap();
  replace("Heap::allocate", stub(refuse));
  replace("BlockHeap::reuse(unsigned long, heapwright::mm::Alignment)", stub(note_aligned));
  mm_memalign(alignment, request);
  if (!asked) return;
  claim(serves(*asked, request));
  claim(is_power_of_two(alignment));
  claim(is_between(alignment, kAlignment, kMaxRequest));
  claim(asked_alignment.multiple == alignment);
  claim(asked_alignment.skew == address_of(heap.blocks().start()));
}

PROOF void libmm_calloc_asks_for_the_whole_product(std::size_t count, std::size_t size) {
  mutant("allocator/mm.cpp", "__builtin_mul_overflow(count, size, &bytes)",
         "(bytes = count * size, false)");
  replace("mm_malloc", stub(note_request));
  mm_calloc(count, size);
  const Wide product = Wide{count} * size;
  claim(asked.has_value() == (product <= SIZE_MAX));
  if (asked) claim(*asked == static_cast<std::size_t>(product));
}

// copy_small moves whole granules, and so may read a tag's worth past the old payload.
PROOF void libmm_realloc_keeps_or_copies_only_what_fits(std::size_t request,
                                                        std::size_t slot_class) {
  mutant("allocator/resize.cpp", "+ kAlignment - kTagSize;", "+ kAlignment;");
  assume(request != 0);
  assume(slot_class <= kSlotClasses);
  start_heap();
  fill_caches();
  class_of_slot = slot_class;
  replace("RunHeap::slot_class_at", stub(look_up_slot));
  replace("Heap::move", stub(refuse_resize));
  replace("Heap::resize_block", stub(refuse_resize));
  replace("copy_small", stub(note_copy));
  UsedBlock used;
  const std::size_t usable = slot_class != 0 ? slot_size_of(slot_class) : used.usable_size();
  const void* result = mm_realloc(used.block().payload(), request);
  if (result == nullptr) return;
  if (result == used.block().payload()) return claim(request <= usable);
  claim(copied == std::min(usable, request));
  claim(align_up(copied, kAlignment) <= address_of(result));
  claim(align_up(copied, kAlignment) <= usable + kTagSize);
}

PROOF void libmm_realloc_asks_for_a_block_that_serves(std::size_t request) {
  mutant("allocator/resize.cpp", "if (request > kMaxRequest) return out_of_memory();", "");
  replace("BlockHeap::is_last", stub(is_never_last));
  replace("BlockHeap::resize_in_place", stub(note_resize));
  UsedBlock used;
  if (heap.resize_block(used.block(), request) == nullptr) return claim(request > kMaxRequest);
  claim(serves(asked.value_or(used.block().used_size()), request));
}

}  // namespace heapwright::mm
