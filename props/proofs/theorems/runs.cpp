// Runs, their slots, and the page map.
#include "allocator/page_map.cpp"
#include "allocator/run.hpp"
#include "allocator/run_heap.cpp"
#include "props/proofs/theorems/proof.hpp"

namespace heapwright::mm {
namespace {

// Each is far from the others.
template <typename Type>
Type* new_mapping(std::size_t length = sizeof(Type)) {
  static std::uintptr_t start = 0;
  start += std::uintptr_t{1} << 48;
  declare_mapped(start, length);
  return pointer_to<Type>(start);
}

std::size_t shortest_run = 0;
std::size_t table_bytes = 0;
PageEntry entry_of_slot{};

Block reuse_nothing(BlockHeap* /*blocks*/, std::size_t /*size*/, Alignment /*alignment*/) {
  return {};
}
Block note_shortest(BlockHeap* /*blocks*/, std::size_t least, std::size_t /*most*/,
                    Alignment /*alignment*/) {
  shortest_run = least;
  return {};
}
void* note_table(BlockHeap& blocks, std::size_t bytes) {
  table_bytes = bytes;
  return &blocks;
}
PageEntry look_up_slot(const PageMap* /*map*/, std::size_t /*offset*/) { return entry_of_slot; }

}  // namespace

PROOF void a_slot_is_the_smallest_that_holds_its_request(std::size_t request) {
  mutant("allocator/run.hpp", "(request + kAlignment - 1) / kAlignment",
         "request / kAlignment + 1");
  assume(is_between(request, 1, kLargestSlotSize));
  const std::size_t slot_class = slot_class_of(request);
  claim(is_between(slot_class, 1, kRunClasses));
  claim(is_between(slot_size_of(slot_class), request, request + kAlignment - 1));
}

PROOF void the_slots_of_a_run_lie_inside_it(std::uint8_t pages, std::uint8_t slot_class) {
  mutant("allocator/run.hpp", "- kTagSize - sizeof(RunHeader))", "- sizeof(RunHeader))");
  assume(is_between(pages, 1, kMaxRunPages));
  assume(is_between(slot_class, 1, kRunClasses));
  const std::size_t slots = slots_in_run(pages, slot_class);
  claim(slots <= UINT16_MAX);
  const std::size_t end = sizeof(RunHeader) + slots % 65536 * slot_size_of(slot_class);
  claim(end <= pages * kRunPageSize - kTagSize);
}

// Both heaps link a new run's slots with a loop that needs at least one.
PROOF void every_run_has_two_slots_or_more(std::uint8_t slot_class, std::uint16_t held) {
  mutant("allocator/run.hpp", "std::uint8_t, 17>", "std::uint8_t, 16>");
  assume(is_between(slot_class, 1, kRunClasses));
  const std::size_t pages = run_pages_for(slot_class, held);
  claim(is_between(pages, 1, kMaxRunPages));
  replace("BlockHeap::reuse(unsigned long, heapwright::mm::Alignment)", stub(reuse_nothing));
  replace("BlockHeap::reuse_up_to", stub(note_shortest));
  RunHeap().reuse_for_run(slot_class, pages * kRunPageSize);
  claim(is_multiple(shortest_run, kRunPageSize));
  claim(is_between(shortest_run, kTagSize + sizeof(RunHeader) + 2 * slot_size_of(slot_class),
                   pages * kRunPageSize));
}

PROOF void a_slot_finds_its_run(RunId run, std::size_t distance, std::size_t slot_class,
                                std::uintptr_t start) {
  mutant("allocator/run_heap.hpp", "+ run * kRunPageSize;", "+ run * unsigned{kRunPageSize};");
  assume(distance < kMaxRunPages * kRunPageSize);
  assume(is_between(slot_class, 1, kRunClasses));
  assume(is_between(start, 1, kAddressLimit));
  RunHeap heap;
  heap.blocks_.bins_ = Bins(pointer_to<std::byte>(start));
  entry_of_slot = entry_for(slot_class, distance / kRunPageSize);
  replace("PageMap::entry_at", stub(look_up_slot));
  const std::byte* slot = heap.start_of(run) + distance;
  claim(heap.slot_class_at(slot) == slot_class);
  claim(heap.run_at(slot) == run);
}

PROOF void any_offset_is_looked_up_inside_the_flat_table(std::size_t offset, RunId pages) {
  mutant("allocator/page_map.hpp", "offset < flat_bytes_", "offset <= flat_bytes_");
  PageMap map(new_mapping<RunDirectory>(PageMap::directory_size(pages)));
  BlockHeap blocks;
  map.extend_flat(blocks, pages);
  const PageEntry entry = map.entry_at(offset);
  const PageEntry* found = map.find(offset / kRunPageSize);
  claim((found != nullptr) == (offset / kRunPageSize < pages));
  claim(entry == (found != nullptr ? *found : PageEntry{}));
}

PROOF void the_flat_table_has_room_for_its_pages(RunId needed_pages) {
  mutant("allocator/page_map.cpp", "zeroed_block(blocks, directory_size(pages))",
         "zeroed_block(blocks, directory_size(needed_pages))");
  replace("zeroed_block", stub(note_table));
  PageMap map;
  BlockHeap blocks;
  map.extend_flat(blocks, needed_pages);
  claim(map.flat_pages() >= std::min<std::size_t>(needed_pages, PageMap::kMostFlatPages));
  claim(table_bytes >= sizeof(RunDirectory) + Wide{map.flat_pages()} * sizeof(PageEntry));
}

// The indices are the page's digits, so no two pages share an entry.
PROOF void any_page_is_looked_up_inside_the_tree(std::size_t page) {
  mutant("allocator/page_map.hpp", "root_ == nullptr || page > UINT32_MAX", "root_ == nullptr");
  constexpr std::size_t kBase = PageMap::kFanOut;
  PageMap map;
  map.root_ = new_mapping<PageMap::Root>();
  if (page > UINT32_MAX) return claim(map.find(page) == nullptr);
  auto* const branch = new_mapping<PageMap::Branch>();
  auto* const leaf = new_mapping<PageMap::Leaf>();
  assume(map.root_->children[page / (kBase * kBase)] == branch);
  assume(branch->children[page / kBase % kBase] == leaf);
  claim(map.find(page) == &leaf->entries[page % kBase]);
}

}  // namespace heapwright::mm
