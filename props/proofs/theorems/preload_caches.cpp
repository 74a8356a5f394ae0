// The classes of a thread's cache, and how free tells a slot from any other address.
#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/thread_cache.hpp"
#include "props/proofs/theorems/proof.hpp"

namespace heapwright::preload {
namespace {

// 0 stands for none.
std::size_t used_class = 0;
std::size_t counted_granules = 0;

void* note_take(ThreadCache* /*cache*/, std::size_t cache_class, std::size_t granules) {
  used_class = cache_class;
  counted_granules = granules;
  return nullptr;
}
void note_put(ThreadCache* cache, std::size_t cache_class, std::size_t granules,
              void* /*payload*/) {
  note_take(cache, cache_class, granules);
}

// The stub takes the payload's address for its block's size.
std::size_t size_from_address(const HeapView* /*view*/, void* payload) {
  return address_of(payload);
}
bool is_never_freed(const HeapView* /*view*/, const void* /*payload*/) { return false; }

}  // namespace

// Only declared, so it may hold anything.
extern ThreadCache any_cache;

PROOF void a_request_goes_to_a_cache_class_that_serves_it(std::size_t request) {
  mutant("allocator/preload/thread_cache.hpp", "cache_class = cache_class_of_request(request);",
         "cache_class = cache_class_of_block(request);");
  replace("ThreadCache::take", stub(note_take));
  any_cache.try_allocate(request);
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
  mutant("allocator/preload/cache_class.hpp", "size / kGranule == kGranulesIn[cache_class]",
         "size / kGranule <= kGranulesIn[cache_class]");
  assume(is_multiple(size, kGranule));
  replace("HeapView::block_size_at", stub(size_from_address));
  replace("ThreadCache::put", stub(note_put));
  if (!any_cache.try_release_block(pointer_to(size))) return;
  claim(is_between(used_class, mm::kRunClasses + 1, kCacheClasses - 1));
  claim(size == kGranulesIn[used_class] * kGranule);
}

PROOF void the_test_for_a_slots_start_is_exact(std::uint8_t slot_class, std::uint16_t offset_in_run,
                                               mm::RunId run) {
  mutant("allocator/preload/cache_class.hpp", "mm::slot_size_of(slot_class) + 1);",
         "mm::slot_size_of(slot_class));");
  assume(slot_class <= mm::kRunClasses);
  assume(offset_in_run < mm::kMaxRunPages * mm::kRunPageSize);
  // A path for each class, so that the solver multiplies by constants.
  for (std::uint8_t known = 0; known <= mm::kRunClasses; ++known) {
    if (known != slot_class) continue;
    const mm::PageEntry entry{known, static_cast<std::uint8_t>(offset_in_run / mm::kRunPageSize)};
    const bool starts = starts_slot(entry, run * mm::kRunPageSize + offset_in_run);
    if (known == 0 || offset_in_run < sizeof(mm::RunHeader)) return claim(!starts);
    const auto from_first = static_cast<std::uint16_t>(offset_in_run - sizeof(mm::RunHeader));
    return claim(starts == (from_first % static_cast<unsigned>(known * kGranule) == 0));
  }
}

PROOF void free_looks_any_pointer_up_inside_the_page_map(std::uintptr_t pointer,
                                                         std::uintptr_t start, mm::RunId pages) {
  mutant("allocator/preload/heap_view.hpp", "offset >= bytes_ || !starts_slot",
         "offset > bytes_ || !starts_slot");
  constexpr std::uintptr_t kMap = 4096;
  declare_mapped(kMap, pages * sizeof(mm::PageEntry));
  HeapView view;
  view.start_ = start;
  view.bytes_ = pages * mm::kRunPageSize;
  view.page_map_ = pointer_to<mm::PageEntry>(kMap);
  const std::size_t offset = pointer - start;
  const bool is_in_heap = offset < pages * mm::kRunPageSize;
  if (is_in_heap) assume(view.page_map_[offset / mm::kRunPageSize].slot_class <= mm::kRunClasses);
  replace("HeapView::is_freed", stub(is_never_freed));
  if (!view.has_live_slot_at(pointer_to(pointer))) return;
  claim(is_in_heap);
  claim(is_between(view.slot_class_of(pointer_to(pointer)), 1, mm::kRunClasses));
}

// One step, from any tally that is not full.
PROOF void a_tally_counts_exactly_and_is_full_at_either_limit(std::uint32_t limit,
                                                              std::uint32_t frees,
                                                              std::uint32_t counted,
                                                              std::uint32_t granules) {
  mutant("allocator/preload/tally.hpp", "kFree = 2 * kGranulesAreUp", "kFree = kGranulesAreUp");
  const std::uint32_t most = std::min(limit, Tally::kMostGranules);
  assume(frees < Tally::kMostFrees);
  assume(counted < std::max(most, 1U));
  assume(granules < Tally::kMostGranules);
  Tally tally(limit);
  tally.word_ += frees * Tally::kFree + counted;
  const bool is_full = tally.add(granules);
  claim(tally.frees() == frees + 1);
  claim(tally.granules() == counted + granules);
  claim(is_full == (frees + 1 == Tally::kMostFrees || counted + granules >= most));
}

PROOF void an_inbox_finds_any_chain_again(std::uintptr_t start, std::size_t offset,
                                          std::uint32_t count) {
  mutant("allocator/preload/inbox.hpp", "kHalf = 32", "kHalf = 31");
  assume(is_between(start, 1, kAddressLimit));
  assume(is_between(offset, kGranule, Region::kSpacing - 1));
  assume(is_multiple(offset, kGranule));
  declare_mapped(start, Region::kSpacing);
  const Inbox inbox(pointer_to<std::byte>(start), {});
  const mm::Slots chain =
      inbox.chain_at(inbox.head_of({pointer_to<std::byte>(start + offset), count}));
  claim(address_of(chain.first) == start + offset);
  claim(chain.count == count);
}

}  // namespace heapwright::preload
