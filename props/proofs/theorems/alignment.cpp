// The padding before an aligned block.
#include "allocator/block_heap.cpp"
#include "allocator/run.hpp"
#include "props/proofs/theorems/proof.hpp"

namespace heapwright::mm {
namespace {

using Span = BlockHeap::Span;

// libmm_asks_for_a_block_that_can_be_aligned shows that requests keep within these bounds.
void assume_request(std::size_t size, Alignment alignment) {
  assume(is_between(size, kMinBlockSize, block_size_for(kMaxRequest)));
  assume(is_multiple(size, kAlignment));
  assume(is_between(alignment.multiple, kAlignment, kMaxRequest));
  assume(is_power_of_two(alignment.multiple));
  assume(is_multiple(alignment.skew, kAlignment));
}

Span any_span() {
  const std::uintptr_t payload = any("payload");
  const std::size_t size = any("size of the span");
  assume(is_between(payload, kAlignment, kAddressLimit));
  assume(size <= kAddressLimit);
  assume(is_multiple(payload | size, kAlignment));
  return {Block(pointer_to(payload)), size};
}

BlockHeap any_heap() {
  BlockHeap heap;
  heap.bins_ = Bins(pointer_to<std::byte>(any("start of the heap")));
  assume(is_multiple(address_of(heap.start()), kAlignment));
  const Span top = any_span();
  heap.top_ = top.block;
  heap.end_ = top.block.at(top.size).payload();
  return heap;
}

// The lists, as the proofs of sizes.cpp describe them: they give nothing, or a block that is large
// enough.
std::size_t listed_size = 0;

Block find_at_least(const Bins* /*bins*/, std::size_t size, std::size_t /*limit*/) {
  if (any("whether a block is found") == 0) return {};
  const Span found = any_span();
  assume(found.size >= size);
  listed_size = found.size;
  return found.block;
}
Block find_any(const Bins* bins) { return find_at_least(bins, kMinBlockSize, 1); }
std::size_t size_of_listed(const Block* /*block*/) { return listed_size; }
Span unlist_listed(BlockHeap* /*heap*/, Block block) { return {block, listed_size}; }

struct Placement {
  Span span;
  std::size_t size = 0;
};
Placement placed;
Span listed_padding;
std::size_t growth = 0;

Block note_placement(BlockHeap* /*heap*/, Span span, std::size_t size, Tag /*previous_used*/) {
  placed = {span, size};
  return span.block;
}
Block note_aligned_placement(BlockHeap* heap, Span span, std::size_t size, Alignment /*unused*/) {
  return note_placement(heap, span, size, 0);
}
void note_padding(const Bins* /*bins*/, Block block, std::size_t size) {
  listed_padding = {block, size};
}
bool note_growth(BlockHeap* /*heap*/, std::size_t bytes) {
  growth = bytes;
  return true;
}

void replace_lists_and_placement() {
  replace("Bins::find_best_fit", stub(find_at_least));
  replace("Bins::find_large", stub(find_any));
  replace("Block::free_size", stub(size_of_listed));
  replace("BlockHeap::unlist", stub(unlist_listed));
  replace("BlockHeap::place_aligned", stub(note_aligned_placement));
}

bool padding_fits(const BlockHeap& heap, const Placement& placement, Alignment alignment) {
  // Its terms are below 2^57, so the sum cannot wrap.
  return heap.gap_before(placement.span.block, alignment) + placement.size <= placement.span.size;
}

}  // namespace

// The skew is given by where it puts the span, which leaves Z3 a sum of one term in place of three.
PROOF void a_span_is_cut_into_padding_and_an_aligned_block(std::size_t size, std::size_t multiple,
                                                           std::size_t skewed_offset) {
  mutant("allocator/block_heap.hpp", " + alignment.skew,", " - alignment.skew,");
  BlockHeap heap = any_heap();
  const Span span = any_span();
  const std::size_t skew = skewed_offset - (span.block.link() - address_of(heap.start()));
  const Alignment alignment{multiple, skew};
  assume_request(size, alignment);
  assume(padding_fits(heap, {span, size}, alignment));
  replace("Bins::insert", stub(note_padding));
  replace("BlockHeap::place", stub(note_placement));
  const Block block = heap.place_aligned(span, size, alignment);
  claim(is_multiple(block.link() - address_of(heap.start()) + skew, multiple));
  claim(is_multiple(listed_padding.size, kAlignment));
  claim(block.link() == span.block.link() + listed_padding.size);
  claim(listed_padding.size + placed.span.size == span.size);
  claim(placed.span.size >= size);
}

PROOF void padding_fits_in_a_reused_block(std::size_t size, std::size_t multiple,
                                          std::size_t skew) {
  mutant("allocator/block_heap.cpp", "size + alignment.multiple - kAlignment);",
         "size + alignment.multiple - 2 * kAlignment);");
  const Alignment alignment{multiple, skew};
  assume_request(size, alignment);
  BlockHeap heap = any_heap();
  replace_lists_and_placement();
  if (!heap.reuse(size, alignment) && !heap.search_all(size, alignment)) return;
  claim(placed.size == size);
  claim(padding_fits(heap, placed, alignment));
}

PROOF void the_heap_grows_by_the_shortfall(std::size_t size, std::size_t multiple,
                                           std::size_t skew) {
  mutant("allocator/block_heap.cpp", "gap_before(old_top.block, alignment) + size;", "size;");
  const Alignment alignment{multiple, skew};
  assume_request(size, alignment);
  BlockHeap heap = any_heap();
  assume(!padding_fits(heap, {{heap.top(), heap.top_size()}, size}, alignment));
  replace_lists_and_placement();
  replace("BlockHeap::extend", stub(note_growth));
  heap.grow(size, alignment);
  claim(is_between(growth, 1, INTPTR_MAX));
  claim(placed.span.size == heap.top_size() + growth);
  claim(padding_fits(heap, placed, alignment));
}

PROOF void padding_fits_before_a_shortened_run(std::size_t least, std::size_t most) {
  mutant("allocator/block_heap.cpp", "large.free_size() - gap_before(large, alignment),",
         "large.free_size(),");
  const Alignment on_page{kRunPageSize, 0};
  assume_request(most, on_page);
  assume(least <= most);
  assume(is_multiple(least | most, kRunPageSize));
  BlockHeap heap = any_heap();
  replace_lists_and_placement();
  if (!heap.reuse_up_to(least, most, on_page)) return;
  claim(is_between(placed.size, least, most));
  claim(is_multiple(placed.size, kRunPageSize));
  claim(padding_fits(heap, placed, on_page));
}

}  // namespace heapwright::mm
