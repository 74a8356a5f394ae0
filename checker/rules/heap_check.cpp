// The rules of the boundary-tagged heap and its free lists.
#include "checker/rules/heap_check.hpp"

#include "checker/rules/census.hpp"

namespace heapwright::mm {
namespace {

class BlockCheck : Inspector {
 public:
  explicit BlockCheck(const BlockHeap& heap) : Inspector(heap.start()), heap_(heap) {}

  Verdict run() const {
    Census free_blocks;
    Census listed_blocks;
    if (auto broken = check_ends()) return broken;
    if (auto broken = check_tiling(free_blocks)) return broken;
    if (auto broken = check_lists(listed_blocks)) return broken;
    if (free_blocks != listed_blocks) return describe_stray();
    return check_bitmap();
  }

 private:
  Verdict check_ends() const {
    const std::byte* prologue = heap_.start() + BlockHeap::kPrologueOffset;
    if (auto broken =
            expect(Rule::kPrologue, prologue, BlockHeap::kPrologueTag, load_word(prologue)))
      return broken;
    const Block epilogue = heap_.epilogue();
    return expect(Rule::kEpilogue, epilogue.header(), kUsed | (epilogue.tag() & kPreviousUsed),
                  epilogue.tag());
  }

  Verdict check_tiling(Census& free_blocks) const {
    bool previous_used = true;
    std::size_t used_bytes = 0;
    for (Block block = heap_.first_block();; block = block.at(block.size())) {
      if (!previous_used && !block.used())
        return violation(Rule::kAdjacentFree, block.header(), 1, 0);
      if (auto broken = expect(Rule::kPreviousUsed, block.header(), previous_used ? 1 : 0,
                               block.previous_used() ? 1 : 0))
        return broken;
      if (block == heap_.epilogue()) break;
      if (auto broken = check_size(block)) return broken;
      previous_used = block.used();
      if (previous_used) {
        used_bytes += block.used_size();
        continue;
      }
      if (auto broken = check_footer(block)) return broken;
      if (block.free_size() != heap_.room_from(block)) free_blocks.add(offset_of(block.payload()));
    }
    const Block end = heap_.epilogue();
    const std::size_t top_size = end.previous_used() ? 0 : end.previous_size();
    if (auto broken = expect(Rule::kEpilogue, end.header(), heap_.top_size(), top_size))
      return broken;
    return expect(Rule::kUsedBytes, heap_.start(), heap_.used_bytes(), used_bytes);
  }

  // Once this passes, every word of the block may be read.
  Verdict check_size(Block block) const {
    // Only a used block is a run, and only a free one tiny. Elsewhere those bits are part of the
    // size.
    const std::size_t size = block.size();
    const Tag stray_bits = block.tag() & (block.used() ? kTiny : kRun);
    if (stray_bits != 0)
      return violation(Rule::kAlignment, block.header(), size, size + stray_bits);
    // A listed block without the tiny flag needs room for its links between its tags.
    const bool two_words_do = (block.tag() & (kUsed | kTiny)) != 0 || block == heap_.top();
    const std::size_t minimum = two_words_do ? kMinBlockSize : 2 * kMinBlockSize;
    if (size < minimum) return violation(Rule::kMinimumSize, block.header(), minimum, size);
    if (size > heap_.room_from(block))
      return violation(Rule::kTiling, block.header(), heap_.room_from(block), size);
    return std::nullopt;
  }

  Verdict check_footer(Block block) const {
    const std::size_t size = block.free_size();
    const Tag footer = load_word(block.footer(size));
    const Tag expected = (block.tag() & kTiny) != 0 ? align_down(footer, kTagSize) | kTiny : size;
    return expect(Rule::kFooter, block.footer(size), expected, footer);
  }

  Verdict check_lists(Census& listed_blocks) const {
    for (unsigned size_class = kFirstClass; size_class <= kLastClass; ++size_class) {
      if (auto broken = check_list(size_class, listed_blocks)) return broken;
    }
    return std::nullopt;
  }

  // A block that the walk reached twice would need two different back links, so a cycle breaks
  // the links rule before it is gone round.
  Verdict check_list(unsigned size_class, Census& listed_blocks) const {
    const std::byte* link = heap_.bins().head_link(size_class);
    const bool tiny = size_class == kFirstClass;
    for (Block block; (block = Block::linked_from(link, tiny)); link = block.next_link(tiny)) {
      if (!looks_free(block))
        return violation(Rule::kListedNotFree, link, 0, offset_of(block.payload()));
      const std::size_t size = block.free_size();
      if (auto broken = expect(Rule::kWrongClass, block.header(), class_of(size), size_class))
        return broken;
      if (auto broken =
              expect(Rule::kLinks, block.back_link(), offset_of(link), offset_of(block.back(tiny))))
        return broken;
      listed_blocks.add(offset_of(block.payload()));
    }
    return std::nullopt;
  }

  bool looks_free(Block block) const {
    return heap_.could_hold(block) && block != heap_.top() && !block.used() && !check_size(block);
  }

  Verdict describe_stray() const {
    const auto [offset, is_free] = find_stray(
        heap_.size(), [this](Census& census) { check_tiling(census); },
        [this](Census& census) { check_lists(census); });
    if (is_free) return Violation{Rule::kFreeNotListed, offset - kTagSize, 1, 0};
    return Violation{Rule::kListedNotFree, offset - kTagSize, 0, offset};
  }

  Verdict check_bitmap() const {
    std::uint64_t expected = 0;
    for (unsigned size_class = kFirstClass; size_class <= kLastClass; ++size_class) {
      if (heap_.bins().head(size_class)) expected |= Bins::bit_of(size_class);
    }
    return expect(Rule::kBitmap, heap_.bins().table(), expected, heap_.bins().bitmap());
  }

  const BlockHeap& heap_;
};

}  // namespace

Verdict check(const RunHeap& heap, ChainKey key) {
  if (auto broken = BlockCheck(heap.blocks()).run()) return broken;
  if (auto broken = check_page_map(heap)) return broken;
  return check_runs(heap, key);
}

Verdict check(const Heap& heap) {
  if (!heap.ready()) return std::nullopt;
  const Verdict broken = check(heap, ChainKey());
  return broken ? broken : check_caches(heap);
}

}  // namespace heapwright::mm
