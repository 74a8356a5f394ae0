// The classes of a thread's cache, and how free tells a slot from any other address.
#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/thread_cache.cpp"
#include "props/proofs/theorems/proof.hpp"

namespace heapwright::preload {
namespace {

// 0 stands for none.
std::size_t used_class = 0;
std::size_t counted_granules = 0;
std::size_t asked_bytes = 0;

void* note_take(ThreadCache* /*cache*/, std::size_t cache_class, std::size_t granules) {
  used_class = cache_class;
  counted_granules = granules;
  return nullptr;
}
void note_put(ThreadCache* cache, std::size_t cache_class, std::size_t granules,
              std::size_t /*ticks*/, void* /*payload*/) {
  note_take(cache, cache_class, granules);
}
Allocation note_request(Arena* /*arena*/, BlockRequest request) {
  asked_bytes = request.bytes;
  return {};
}

// The stub takes the payload's address for its block's size.
std::size_t size_from_address(const ThreadCache* /*cache*/, void* payload) {
  return address_of(payload);
}
bool always_regret(ThreadCache* /*cache*/, std::size_t /*cache_class*/, std::size_t /*granules*/) {
  return true;
}
bool is_never_freed(const ThreadCache* /*cache*/, const void* /*payload*/) { return false; }

}  // namespace

PROOF void a_request_goes_to_a_cache_class_that_serves_it(std::size_t request) {
  mutant("allocator/preload/thread_cache.hpp", "cache_class = cache_class_of_request(request);",
         "cache_class = cache_class_of_block(request);");
  replace("ThreadCache::take", stub(note_take));
  ThreadCache().try_allocate(request);
  claim((used_class != 0) == is_between(request, 1, kLargestCachedRequest));
  if (used_class == 0) return;
  claim(used_class < kCacheClasses);
  claim(counted_granules == kGranulesIn[used_class]);
  const std::size_t usable =
      counted_granules * kGranule - (used_class > mm::kRunClasses ? mm::kTagSize : 0);
  claim(is_between(usable, request, request + std::max(request / 16, kGranule)));
}

PROOF void the_cache_class_grows_with_the_request(std::size_t smaller, std::size_t larger) {
  mutant("allocator/preload/cache_class.hpp", "cache_class_of_block(request + mm::kTagSize);",
         "cache_class_of_block(request + mm::kTagSize - (request & 16384) / 2);");
  assume(is_between(smaller, mm::kLargestSlotSize + 1, larger));
  assume(larger <= kLargestCachedRequest);
  claim(cache_class_of_request(smaller) > mm::kRunClasses);
  claim(cache_class_of_request(smaller) <= cache_class_of_request(larger));
}

PROOF void only_a_block_that_fills_its_class_is_cached(std::size_t size) {
  mutant("allocator/preload/thread_cache.hpp", "granules != kGranulesIn[cache_class]",
         "granules > kGranulesIn[cache_class]");
  assume(is_multiple(size, kGranule));
  replace("ThreadCache::block_size_at", stub(size_from_address));
  replace("ThreadCache::put", stub(note_put));
  if (!ThreadCache().try_release_block(pointer_to(size))) return;
  claim(is_between(used_class, mm::kRunClasses + 1, kCacheClasses - 1));
  claim(size == kGranulesIn[used_class] * kGranule);
}

PROOF void a_block_that_is_rounded_up_stays_in_its_class(std::size_t request) {
  mutant("allocator/preload/thread_cache.cpp", "granules * kGranule - mm::kTagSize",
         "granules * kGranule");
  assume(is_between(request, mm::kLargestSlotSize + 1, kLargestCachedRequest));
  replace("ThreadCache::regret", stub(always_regret));
  replace("Arena::allocate", stub(note_request));
  ThreadCache().allocate_block(request);
  claim(asked_bytes >= request);
  claim(cache_class_of_block(mm::block_size_for(asked_bytes)) == cache_class_of_request(request));
}

PROOF void the_table_of_slot_starts_is_exact(std::uint8_t slot_class, std::uint16_t granule_in_run,
                                             std::size_t run) {
  mutant("allocator/preload/cache_class.hpp", "granule = sizeof(mm::RunHeader) / kGranule;",
         "granule = 0;");
  assume(slot_class <= mm::kRunClasses);
  assume(granule_in_run < mm::kMaxRunPages * kGranulesPerPage);
  const mm::PageEntry entry{slot_class,
                            static_cast<std::uint8_t>(granule_in_run / kGranulesPerPage)};
  const bool starts = starts_slot(code_of(entry), run * kGranulesPerPage + granule_in_run);
  claim(slot_class_in(code_of(entry)) == slot_class);
  if (slot_class == 0 || granule_in_run == 0) return claim(!starts);
  claim(starts == ((granule_in_run - 1U) % slot_class == 0));
}

PROOF void free_looks_any_pointer_up_inside_the_page_map(std::uintptr_t pointer,
                                                         std::uintptr_t start, mm::RunId pages) {
  mutant("allocator/preload/thread_cache.hpp", "if (granule >= heap_granules_) [[unlikely]]",
         "if (granule > heap_granules_) [[unlikely]]");
  constexpr std::uintptr_t kMap = 4096;
  declare_mapped(kMap, pages * sizeof(mm::PageEntry));
  ThreadCache cache;
  cache.heap_start_ = start;
  cache.heap_granules_ = pages * kGranulesPerPage;
  cache.page_map_ = pointer_to<mm::PageEntry>(kMap);
  const std::size_t offset = pointer - start;
  const bool is_in_heap = offset < pages * mm::kRunPageSize;
  if (is_in_heap) {
    const mm::PageEntry entry = cache.page_map_[offset / mm::kRunPageSize];
    assume(entry.slot_class <= mm::kRunClasses);
    assume(entry.pages_into_run < mm::kMaxRunPages);
  }
  replace("ThreadCache::is_freed", stub(is_never_freed));
  const std::size_t slot_class = cache.slot_class_at(pointer_to(pointer));
  if (slot_class == 0) return;
  claim(is_in_heap);
  claim(is_multiple(offset, kGranule));
  claim(slot_class <= mm::kRunClasses);
}

}  // namespace heapwright::preload
