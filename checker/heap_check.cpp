#include "checker/heap_check.hpp"

#include "checker/census.hpp"

namespace heapwright::mm {
namespace {

using Verdict = std::optional<Violation>;

class HeapCheck {
 public:
  explicit HeapCheck(const Heap& heap) : heap_(heap) {}

  Verdict run() const {
    Census free_blocks;
    Census listed_blocks;
    if (auto broken = check_ends()) return broken;
    if (auto broken = check_blocks(free_blocks)) return broken;
    if (auto broken = check_lists(listed_blocks)) return broken;
    if (free_blocks != listed_blocks) return describe_stray();
    return check_bitmap();
  }

 private:
  std::size_t offset_of(const std::byte* at) const {
    return address_of(at) - address_of(heap_.start());
  }
  std::size_t offset_of(Block block) const { return block ? offset_of(block.payload()) : 0; }
  std::size_t room_from(Block block) const { return heap_.epilogue().link() - block.link(); }

  Verdict expect(Rule rule, const std::byte* at, std::uint64_t expected,
                 std::uint64_t actual) const {
    if (expected == actual) return std::nullopt;
    return Violation{rule, offset_of(at), expected, actual};
  }

  Verdict check_ends() const {
    const std::byte* prologue = heap_.start() + Heap::kPrologueOffset;
    if (auto broken = expect(Rule::kPrologue, prologue, Heap::kPrologueTag, load_word(prologue))) {
      return broken;
    }
    const Block epilogue = heap_.epilogue();
    return expect(Rule::kEpilogue, epilogue.header(), kUsed | (epilogue.tag() & kPreviousUsed),
                  epilogue.tag());
  }

  Verdict check_blocks(Census& free_blocks) const {
    bool previous_used = true;
    for (Block block = heap_.first_block();; block = block.at(block.size())) {
      if (!previous_used && !block.used()) return expect(Rule::kAdjacentFree, block.header(), 1, 0);
      if (auto broken = expect(Rule::kPreviousUsed, block.header(), previous_used ? 1 : 0,
                               block.previous_used() ? 1 : 0)) {
        return broken;
      }
      if (block == heap_.epilogue()) return std::nullopt;
      if (auto broken = check_size(block)) return broken;
      previous_used = block.used();
      if (previous_used) continue;
      if (auto broken = check_footer(block)) return broken;
      free_blocks.add(offset_of(block));
    }
  }

  // Once this passes, every word of the block may be read.
  Verdict check_size(Block block) const {
    const std::size_t size = block.used() ? block.tag() & ~(kUsed | kPreviousUsed) : block.size();
    if (size % kAlignment != 0) {
      return expect(Rule::kAlignment, block.header(), align_down(size, kAlignment), size);
    }
    // A free block without the tiny flag needs room for its links between its tags.
    const bool two_words_do = (block.tag() & (kUsed | kTiny)) != 0;
    const std::size_t minimum = two_words_do ? kMinBlockSize : 2 * kMinBlockSize;
    if (size < minimum) return expect(Rule::kMinimumSize, block.header(), minimum, size);
    if (size > room_from(block))
      return expect(Rule::kTiling, block.header(), room_from(block), size);
    return std::nullopt;
  }

  Verdict check_footer(Block block) const {
    const std::size_t size = block.free_size();
    const Tag footer = load_word(block.footer(size));
    const Tag expected = size == kMinBlockSize ? (footer & ~kFlags) | kTiny : size;
    return expect(Rule::kFooter, block.footer(size), expected, footer);
  }

  Verdict check_lists(Census& listed_blocks) const {
    for (unsigned size_class = kFirstClass; size_class <= kLastClass; ++size_class) {
      if (auto broken = check_list(size_class, listed_blocks)) return broken;
    }
    return std::nullopt;
  }

  // A block that the walk reached twice would need two different previous links, so a cycle breaks
  // the links rule before it is gone round.
  Verdict check_list(unsigned size_class, Census& listed_blocks) const {
    const std::byte* link = heap_.bins().head_link(size_class);
    Block previous;
    for (Block block = heap_.bins().head(size_class); block; block = Block::linked_from(link)) {
      if (!looks_free(block)) {
        return Violation{Rule::kListedNotFree, offset_of(link), 0, offset_of(block)};
      }
      const std::size_t size = block.free_size();
      if (auto broken = expect(Rule::kWrongClass, block.header(), class_of(size), size_class)) {
        return broken;
      }
      if (block.previous_free() != previous) {
        return Violation{Rule::kLinks, offset_of(block.previous_link()), offset_of(previous),
                         offset_of(block.previous_free())};
      }
      listed_blocks.add(offset_of(block));
      previous = block;
      link = block.next_link(size);
    }
    return std::nullopt;
  }

  bool looks_free(Block block) const {
    const bool in_heap =
        block.link() >= heap_.first_block().link() && block.link() < heap_.epilogue().link();
    return in_heap && block.link() % kAlignment == 0 && !block.used() && !check_size(block);
  }

  Verdict describe_stray() const {
    const auto [offset, is_free] = find_stray(
        offset_of(heap_.end()), [this](Census& census) { check_blocks(census); },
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

  const Heap& heap_;
};

}  // namespace

std::optional<Violation> check(const Heap& heap) {
  return heap.ready() ? HeapCheck(heap).run() : std::nullopt;
}

}  // namespace heapwright::mm
