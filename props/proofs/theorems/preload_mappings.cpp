// What is asked of the kernel: the mapping of a huge block, and the three parts of an arena's
// region.
#include "allocator/preload/huge.cpp"
#include "allocator/preload/region.cpp"
#include "allocator/preload/region.hpp"
#include "props/proofs/theorems/libc.hpp"

namespace heapwright::preload {
namespace {

// The kernel's side: what is left of the one mapping.
std::uintptr_t mapped_start = 0;
std::size_t mapped_length = 0;
bool are_cuts_at_its_ends = true;
HugeHeader header;

std::uintptr_t any_page() {
  const std::uintptr_t start = any("start of the mapping");
  assume(is_between(start, 1, kAddressLimit));
  assume(is_multiple(start, page_size()));
  return start;
}

std::byte* map_anywhere(std::size_t length, int /*protection*/, void* /*wanted*/) {
  mapped_start = any_page();
  mapped_length = length;
  return pointer_to<std::byte>(mapped_start);
}
void* remap_anywhere(void* /*start*/, std::size_t /*old_length*/, std::size_t length, int /*how*/) {
  return map_anywhere(length, 0, nullptr);
}

void cut(std::byte* start, std::size_t length) {
  are_cuts_at_its_ends &= is_multiple(length, page_size()) && length <= mapped_length;
  mapped_length -= length;
  if (address_of(start) == mapped_start) {
    mapped_start += length;
  } else {
    are_cuts_at_its_ends &= address_of(start) == mapped_start + mapped_length;
  }
}

std::optional<std::size_t> claim_first_place(const void* /*payload*/) { return 0; }
std::size_t first_place(const void* /*payload*/) { return 0; }
HugeHeader& the_header(const void* /*payload*/) { return header; }
void give_no_advice(std::span<std::byte> /*mapping*/) {}
int agree(void* /*start*/, std::size_t /*length*/, int /*protection*/) { return 0; }

bool is_covered(const void* payload, std::size_t request) {
  const std::size_t offset = address_of(payload) - mapped_start;
  return is_between(offset, sizeof(HugeHeader), page_size()) &&
         is_between(mapped_length, Wide{offset} + std::max<std::size_t>(request, 1), SIZE_MAX);
}

}  // namespace

PROOF void a_mapping_covers_its_aligned_block(std::size_t request, std::size_t alignment) {
  mutant("allocator/preload/mapping_layout.hpp", "std::max<std::size_t>(request, 1)", "request");
  mutant("allocator/preload/huge.cpp", "slack - before);", "slack);");
  assume(request <= mm::kMaxRequest);
  assume(is_between(alignment, mm::kAlignment, mm::kMaxRequest));
  assume(is_power_of_two(alignment));
  const std::size_t page = any_page_size();
  replace("map_pages", stub(map_anywhere));
  replace("unmap", stub(cut));
  replace("claim_place", stub(claim_first_place));
  replace("advise_new_mapping", stub(give_no_advice));
  replace("huge_header_of", stub(the_header));
  const void* payload = map_huge(alignment, request);
  claim(are_cuts_at_its_ends);
  claim(is_multiple(address_of(payload), alignment));
  claim(is_covered(payload, request));
  // So free unmaps all that is left, and nothing else.
  claim(address_of(mapping_of(payload)) == mapped_start);
  claim(header.length == mapped_length);
  claim(is_multiple(mapped_length, page));
}

PROOF void a_mapping_covers_its_resized_block(std::size_t request, std::uintptr_t payload) {
  mutant("allocator/preload/mapping_layout.hpp", "align_down(payload - sizeof(HugeHeader), page)",
         "align_down(payload, page)");
  assume(request <= 2 * mm::kMaxRequest);
  assume(is_multiple(payload, mm::kAlignment));
  const std::size_t page = any_page_size();
  replace("mremap", stub(remap_anywhere));
  replace("checked_place", stub(first_place));
  replace("sample_old_mapping", stub(give_no_advice));
  replace("huge_header_of", stub(the_header));
  const void* moved = remap_huge(pointer_to(payload), request);
  claim(is_covered(moved, request));
  claim(is_multiple(address_of(moved) - payload, page));
  claim(address_of(mapping_of(moved)) == mapped_start);
  claim(header.length == mapped_length);
}

PROOF void the_tables_of_a_region_cover_its_heap_with_no_overlap(std::size_t size,
                                                                 std::size_t heap_bytes) {
  mutant("allocator/preload/region.cpp", "kSmallestChunk + 2,", "kSmallestChunk,");
  const std::size_t page = any_page_size();
  assume(is_between(size, kLeastMappedAhead, kAddressLimit));
  assume(is_multiple(size, page));
  replace("mprotect", stub(agree));
  Region region(pointer_to<std::byte>(any_page()), size, true);
  assume(is_between(heap_bytes, 1, region.capacity_));
  region.map_for(heap_bytes);
  const auto& [chunks, page_map, heap] = region.parts_;
  // The last block's tags may count as touching the chunk after it.
  claim(chunks.mapped > Region::kHeadSize + heap.mapped / IdlePages::kSmallestChunk);
  claim(chunks.mapped <= address_of(page_map.start) - address_of(chunks.start));
  claim(page_map.mapped <= address_of(heap.start) - address_of(page_map.start));
  claim(is_between(heap.mapped, heap_bytes, region.capacity_));
  claim(region.capacity_ < size);
  claim(page_map.mapped >= mm::PageMap::directory_size(heap.mapped / mm::kRunPageSize));
}

}  // namespace heapwright::preload
