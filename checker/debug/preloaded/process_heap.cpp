// The process heap as the wrapper's inner heap, with mm_check and mm_dump for it.
#include "allocator/preload/process_heap.hpp"

#include <sys/single_threaded.h>

#include <cstdlib>

#include "allocator/preload/arenas.hpp"
#include "allocator/preload/misuse.hpp"
#include "allocator/say.hpp"
#include "checker/debug/checked_heap.hpp"
#include "checker/debug/recent_calls.hpp"
#include "checker/debug/reports.hpp"
#include "checker/rules/block_list.hpp"
#include "checker/rules/process_check.hpp"

namespace heapwright::mm::debug {

void* inner::allocate(Function function, std::size_t alignment, std::size_t request) {
  if (function == Function::kCalloc) return preload::allocate_zeroed(request);
  return alignment <= kAlignment ? preload::allocate(request)
                                 : preload::allocate_aligned(alignment, request);
}
void* inner::resize(void* payload, std::size_t request) {
  return preload::resize(payload, request);
}
void inner::release(void* payload) { preload::release(payload); }

std::size_t inner::usable_size(void* payload) {
  const preload::HeapView& view = preload::thread_cache->view();
  return view.has_live_slot_at(payload) ? slot_size_of(view.slot_class_of(payload))
                                        : preload::usable_size(payload);
}

const RunHeap* inner::heap_holding(const void* address) {
  const preload::Arena* arena = preload::arenas::holding(address);
  return arena != nullptr ? &arena->heap() : nullptr;
}

std::size_t inner::size() {
  std::size_t bytes = 0;
  for (const preload::Arena* arena : preload::arenas::all())
    bytes += arena->region().mapped_bytes();
  return bytes;
}

std::optional<inner::BrokenRule> inner::check() {
  const std::optional breach = preload::check_process(
      __libc_single_threaded != 0 ? preload::Others::kAreQuiet : preload::Others::kMayRun);
  return breach ? std::optional(BrokenRule{breach->violation, breach->start}) : std::nullopt;
}

namespace {

// The wrapper passes only live blocks on, so what the heap takes for misuse is damage to it.
[[noreturn]] void explain_damage(const char* damage, const void* payload) {
  check_guards({recent_calls.last_function(), address_of(__builtin_return_address(0))});
  report_damage(damage, payload);
  wait_for_report();
  std::abort();
}

void list_bins(const RunHeap& heap) {
  say("free lists:");
  for (unsigned size_class = kFirstClass; size_class <= kLastClass; ++size_class) {
    Block block = heap.blocks().bins().head(size_class);
    if (block) say("\n   bin %u:", size_class);
    for (; block; block = block.next_free(size_class == kFirstClass))
      say(" %#zx (%zu)", heap.offset_of(block.payload()), block.free_size());
  }
  say("\n");
}

}  // namespace
}  // namespace heapwright::mm::debug

namespace heapwright::preload {

void report_double_free(const void* block) {
  mm::debug::explain_damage("a live block is marked as free", block);
}
void report_invalid_pointer(const void* pointer) {
  mm::debug::explain_damage("a header was overwritten", pointer);
}
void report_forged_link(const void* block) {
  mm::debug::explain_damage("a free block's link was overwritten", block);
}

}  // namespace heapwright::preload

#pragma GCC visibility push(default)
extern "C" int mm_check(void) { return heapwright::mm::debug::inner::check() ? 0 : 1; }

// For a debugger, which has stopped the other threads. They may hold locks, so it takes none, and
// follows the lists only if there are no such threads and the rules hold.
extern "C" void mm_dump(void) {
  using namespace heapwright;
  const bool may_follow_lists = __libc_single_threaded != 0 && !mm::debug::inner::check();
  for (const preload::Arena* arena : preload::arenas::all()) {
    const mm::RunHeap& heap = arena->heap();
    mm::say("heap at %p, %zu bytes\n", heap.blocks().start(), heap.blocks().size());
    mm::list_blocks_near(heap, 0, SIZE_MAX);
    if (may_follow_lists) mm::debug::list_bins(heap);
  }
}
#pragma GCC visibility pop
