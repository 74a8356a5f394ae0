// From the C library's functions to the size that an arena or a mapping is asked for.
#include "allocator/preload/arena.cpp"
#include "allocator/preload/malloc.cpp"
#include "allocator/preload/process_heap.cpp"
#include "allocator/preload/process_heap.hpp"
#include "props/proofs/theorems/libc.hpp"

namespace heapwright::preload {
namespace {

bool was_asked = false;
BlockRequest asked{};

void* note_aligned(std::size_t alignment, std::size_t request) {
  was_asked = true;
  asked = {request, alignment};
  return nullptr;
}
void* note_size(std::size_t request) { return note_aligned(mm::kAlignment, request); }
void* note_resize(void* /*payload*/, std::size_t request) { return note_size(request); }
Allocation note_request(BlockRequest request) {
  note_aligned(request.alignment, request.bytes);
  return {};
}
void* note_in_place(Arena* /*home*/, void* payload, std::size_t /*usable*/, std::size_t request) {
  note_size(request);
  return payload;
}
mm::Block note_block(mm::BlockHeap* /*blocks*/, std::size_t size, mm::Alignment alignment) {
  note_aligned(alignment.multiple, size);
  return {};
}
mm::Block note_plain_block(mm::BlockHeap* /*blocks*/, std::size_t size, std::size_t /*limit*/) {
  note_size(size);
  return {};
}

void* miss(ThreadCache* /*cache*/, std::size_t /*request*/) { return nullptr; }
std::size_t slot_request = 0;
void* note_slot(std::size_t request) {
  slot_request = request;
  return nullptr;
}

ThreadCache* no_cache() { return nullptr; }
Arena* no_arena(const void* /*payload*/) { return nullptr; }
bool either(std::size_t /*request*/) { return any("whether it is to be huge") != 0; }
void* refuse_move(void* /*payload*/, std::size_t /*usable*/, std::size_t /*request*/) {
  return nullptr;
}
void release_nothing(void* /*payload*/) {}
// The stub takes the payload's address for its usable size.
std::size_t size_from_address(const void* payload) { return address_of(payload); }

std::size_t product = 0;
std::array<std::size_t, 2> factors;

std::size_t note_factors(std::size_t count, std::size_t size) {
  factors = {count, size};
  return product;
}

}  // namespace

// Only declared, so it may hold anything.
extern Arena any_arena;

// SIZE_MAX stands for a product that is larger, since it is refused too.
PROOF void a_product_saturates(std::size_t count, std::size_t size) {
  mutant("allocator/preload/malloc.cpp", "? SIZE_MAX : bytes;", "? bytes : bytes;");
  const Wide exact = Wide{count} * size;
  const std::size_t all_ones_if_larger = 0 - static_cast<std::size_t>(exact >> 64 != 0);
  claim(product_of(count, size) == (static_cast<std::size_t>(exact) | all_ones_if_larger));
}

PROOF void calloc_and_reallocarray_ask_for_that_product(std::size_t count, std::size_t size,
                                                        bool resizes) {
  mutant("allocator/preload/malloc.cpp", "reallocate(block, product_of(count, size))",
         "reallocate(block, count + size)");
  product = any("product");
  replace("product_of", stub(note_factors));
  replace("preload::allocate_zeroed", stub(note_size));
  replace("preload::resize", stub(note_resize));
  replace("preload::release", stub(release_nothing));
  static_cast<void>(resizes ? ::reallocarray(&asked, count, size) : ::calloc(count, size));
  claim(factors[0] == count && factors[1] == size);
  claim(asked.bytes == product);
}

PROOF void pvalloc_asks_for_whole_pages_or_for_too_much(std::size_t size) {
  mutant("allocator/preload/malloc.cpp", "std::max(size, heapwright::align_up(",
         "(heapwright::align_up(");
  const std::size_t page = any_page_size();
  replace("preload::allocate_aligned", stub(note_aligned));
  static_cast<void>(::pvalloc(size));
  claim(asked.alignment == page);
  claim(asked.bytes >= size);
  claim(asked.bytes - size < page);
  claim(implies(asked.bytes <= mm::kMaxRequest, is_multiple(asked.bytes, page)));
}

PROOF void an_alignment_is_a_power_of_two_and_no_less_than_asked(std::size_t alignment,
                                                                 std::size_t size,
                                                                 std::uint8_t function) {
  mutant("allocator/preload/malloc.cpp", "alignment <= SIZE_MAX / 2 + 1", "alignment < SIZE_MAX");
  replace("preload::allocate_aligned", stub(note_aligned));
  void* block = nullptr;
  if (function < 2) {
    // By pointer, or clang would add an assumption about the result.
    void* (*const allocate)(std::size_t, std::size_t) =
        function == 0 ? ::memalign : ::aligned_alloc;
    allocate(alignment, size);
  } else {
    static_cast<void>(::posix_memalign(&block, alignment, size));
  }
  if (!was_asked) return;
  claim(is_power_of_two(asked.alignment));
  claim(asked.alignment >= alignment);
  claim(asked.bytes == size);
}

PROOF void the_slow_path_refuses_what_could_wrap(std::size_t request, std::size_t alignment) {
  mutant("allocator/preload/process_heap.cpp",
         "request.bytes <= mm::kMaxRequest && request.alignment <= mm::kMaxRequest",
         "request.bytes <= mm::kMaxRequest");
  replace("cache_for_allocating", stub(no_cache));
  replace("should_be_huge", stub(either));
  replace("map_huge", stub(note_aligned));
  replace("allocate_anywhere", stub(note_request));
  allocate_block({request, alignment});
  claim(was_asked == (std::max(request, alignment) <= mm::kMaxRequest));
  claim(errno == ENOMEM);
}

PROOF void an_arena_asks_for_a_block_that_serves(std::size_t request, std::size_t alignment) {
  mutant("allocator/preload/arena.cpp", "std::max(mm::block_size_for(request), kSmallestBlock)",
         "mm::block_size_for(request)");
  assume(request <= mm::kMaxRequest);
  replace("BlockHeap::reuse(unsigned long, heapwright::mm::Alignment)", stub(note_block));
  replace("BlockHeap::reuse_within", stub(note_plain_block));
  any_arena.find_block({.bytes = request, .alignment = alignment, .may_grow_heap = false});
  claim(is_between(asked.bytes, request + mm::kTagSize, mm::block_size_for(mm::kMaxRequest)));
  claim(is_multiple(asked.bytes, mm::kAlignment));
  claim(asked.bytes >= mm::kTagSize + mm::ChainKey::kLinkSize);
  claim(asked.alignment == alignment);
}

PROOF void a_block_that_is_rounded_up_stays_in_its_class(std::size_t request) {
  mutant("allocator/preload/arena.cpp", "kGranule - mm::kTagSize;", "kGranule;");
  assume(is_between(request, mm::kLargestSlotSize + 1, kLargestCachedRequest));
  const std::size_t rounded = any_arena.rounded_for_cache(request);
  claim(rounded >= request);
  claim(cache_class_of_block(mm::block_size_for(rounded)) == cache_class_of_request(request));
}

PROOF void a_slot_that_serves_an_aligned_request_is_aligned(std::size_t alignment,
                                                            std::size_t request, mm::RunId run) {
  mutant("allocator/preload/process_heap.cpp", "alignment <= mm::kRunPageSize &&",
         "alignment <= mm::kLargestSlotSize &&");
  assume(is_power_of_two(alignment));
  assume(alignment > mm::kAlignment);
  replace("ThreadCache::try_allocate", stub(miss));
  replace("preload::(anonymous namespace)::refill_and_allocate", stub(note_slot));
  replace("preload::(anonymous namespace)::allocate_block", stub(note_request));
  allocate_aligned(alignment, request);
  if (slot_request == 0) return;
  claim(is_between(slot_request, request, mm::kLargestSlotSize));
  claim(is_multiple(slot_request, alignment));
  const std::size_t first_slot = Region::kHeapSkew + run * mm::kRunPageSize + sizeof(mm::RunHeader);
  claim(is_multiple(first_slot, alignment));
}

PROOF void the_room_that_realloc_adds_does_not_wrap(std::size_t request, std::size_t usable) {
  mutant("allocator/preload/process_heap.cpp", " || request > mm::kMaxRequest)", ")");
  assume(is_between(usable, 1, kAddressLimit));
  replace("arenas::holding", stub(no_arena));
  replace("huge_usable_size", stub(size_from_address));
  replace("preload::(anonymous namespace)::move", stub(refuse_move));
  replace("resize_without_copying", stub(note_in_place));
  if (resize_elsewhere(pointer_to(usable), request) == nullptr) return;
  claim(is_between(was_asked ? asked.bytes : usable, request, 2 * mm::kMaxRequest));
}

}  // namespace heapwright::preload
