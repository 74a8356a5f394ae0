// mm_check's rules, as far as they apply to each textbook design.
#pragma once

#include "allocator/textbook/designs.hpp"
#include "checker/rules/census.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::textbook {

using mm::Census;
using mm::Rule;
using mm::Verdict;

template <typename Heap>
class StructureCheck : mm::Inspector {
  using Block = typename Heap::Block;
  using Tag = typename Block::Tag;
  static constexpr bool kIsBuddy = std::is_same_v<Heap, BuddyHeap>;
  static constexpr bool kIsSimple = std::is_same_v<Heap, SimpleSegregatedHeap>;

 public:
  StructureCheck(const Heap& heap, const Options& options)
      : Inspector(heap.row().start()), heap_(heap), row_(heap.row()), options_(options) {}

  Verdict run() const {
    Census free_blocks;
    if (auto broken = check_ends()) return broken;
    if (auto broken = check_tiling(free_blocks)) return broken;
    if constexpr (std::is_same_v<Heap, ImplicitHeap>) {
      return check_rover();
    } else {
      Census listed_blocks;
      if (auto broken = check_lists(listed_blocks)) return broken;
      if (free_blocks == listed_blocks) return std::nullopt;
      const auto [offset, is_free] = mm::find_stray(
          row_.size(), [&](Census& census) { check_tiling(census); },
          [&](Census& census) { check_lists(census); });
      return mm::Violation{is_free ? Rule::kFreeNotListed : Rule::kListedNotFree,
                           offset - sizeof(Tag), is_free ? 1U : 0U, is_free ? 0U : 1U};
    }
  }

  // Only for a heap that has passed.
  template <typename Visit>
  void visit_lists(Visit visit) const {
    for (std::size_t list = 0; list < list_count(); ++list) {
      for (auto block = load<Block>(row_.head_of_list(list)); block;
           block = ExplicitList<Block>::next(block))
        visit("list", list, block);
    }
    for (Block block = row_.first(); list_count() == 0 && block != row_.epilogue();
         block = block.next()) {
      if (!block.used()) visit("implicit list", 0, block);
    }
  }

 private:
  std::size_t room_from(Block block) const {
    return offset_of(row_.epilogue().payload()) - offset_of(block.payload());
  }

  Verdict check_ends() const {
    const Block prologue = row_.prologue();
    if (auto broken = expect(Rule::kPrologue, prologue.header(),
                             Row<Block>::kPrologueSize | Block::kUsed, prologue.tag()))
      return broken;
    const Block epilogue = row_.epilogue();
    return expect(Rule::kEpilogue, epilogue.header(), Block::kUsed,
                  epilogue.tag() & ~Block::kPreviousUsed);
  }

  // Once this passes, every word of the block may be read.
  Verdict check_size(Block block) const {
    const std::size_t size = block.size();
    if (size < Block::kMinimumSize)
      return violation(Rule::kMinimumSize, block.header(), Block::kMinimumSize, size);
    const std::size_t aligned =
        kIsBuddy || kIsSimple ? std::bit_floor(size) : align_down(size, Block::kAlignment);
    if (auto broken = expect(Rule::kAlignment, block.header(), aligned, size)) return broken;
    if (kIsBuddy && row_.offset_of(block) % size != 0)
      return violation(Rule::kAlignment, block.header(), 0, row_.offset_of(block) % size);
    return size <= room_from(block)
               ? Verdict()
               : violation(Rule::kTiling, block.header(), room_from(block), size);
  }

  bool should_have_merged(Block block, bool previous_used) const {
    if constexpr (kIsBuddy) return static_cast<bool>(heap_.free_buddy_of(block));
    return !kIsSimple && !options_.defers_coalescing && !previous_used;
  }

  Verdict check_tiling(Census& free_blocks) const {
    bool previous_used = true;
    for (Block block = row_.first();; block = block.next()) {
      if (Block::kFooters != Footers::kNever && block.previous_used() != previous_used)
        return violation(Rule::kPreviousUsed, block.header(), previous_used ? 1 : 0,
                         previous_used ? 0 : 1);
      if (block == row_.epilogue()) return std::nullopt;
      if (auto broken = check_size(block)) return broken;
      if (block.has_footer()) {
        if (auto broken = expect(Rule::kFooter, block.footer(), block.tag() & ~Block::kPreviousUsed,
                                 load<Tag>(block.footer())))
          return broken;
      }
      if (!block.used()) {
        if (should_have_merged(block, previous_used))
          return violation(Rule::kAdjacentFree, block.header(), 1, 0);
        free_blocks.add(offset_of(block.payload()));
      }
      previous_used = block.used();
    }
  }

  Verdict check_rover() const {
    const Block rover = heap_.free_blocks().rover();
    Block block = row_.first();
    while (block != row_.epilogue() && block.payload() < rover.payload()) block = block.next();
    return expect(Rule::kRover, rover.header(), offset_of(block.payload()),
                  offset_of(rover.payload()));
  }

  std::size_t list_count() const {
    if constexpr (kIsSimple) {
      return Heap::kClasses;
    } else {
      return heap_.free_blocks().count(options_);
    }
  }

  std::size_t class_of(std::size_t size) const {
    if constexpr (kIsSimple) {
      return Heap::class_of(size);
    } else if constexpr (std::is_same_v<Heap, ExplicitHeap>) {
      return 0;
    } else {
      return heap_.free_blocks().class_of(size);
    }
  }

  bool looks_free(Block block) const {
    return row_.offset_of(block) < row_.offset_of(row_.epilogue()) &&
           row_.offset_of(block) % Block::kAlignment == 0 && !block.used() && !check_size(block);
  }

  Verdict check_lists(Census& listed_blocks) const {
    for (std::size_t size_class = 0; size_class < list_count(); ++size_class) {
      if (auto broken = check_list(size_class, listed_blocks)) return broken;
    }
    return std::nullopt;
  }

  // A singly linked list that is longer than the heap has room for is a cycle.
  Verdict check_list(std::size_t size_class, Census& listed_blocks) const {
    using List = ExplicitList<Block>;
    const std::byte* link = row_.head_of_list(size_class);
    std::size_t listed_bytes = 0;
    for (Block previous, block; (block = load<Block>(link));
         previous = block, link = List::next_link(block)) {
      if (!looks_free(block))
        return violation(Rule::kListedNotFree, link, 0, offset_of(block.payload()));
      if (auto broken =
              expect(Rule::kWrongClass, block.header(), class_of(block.size()), size_class))
        return broken;
      if (options_.sorts_by_size && previous && previous.size() > block.size())
        return violation(Rule::kWrongClass, block.header(), previous.size(), block.size());
      listed_bytes += block.size();
      if (listed_bytes > row_.size())
        return violation(Rule::kLinks, link, 0, offset_of(block.payload()));
      if (!kIsSimple && List::previous(block) != previous)
        return violation(Rule::kLinks, List::previous_link(block), offset_of(previous.payload()),
                         offset_of(List::previous(block).payload()));
      listed_blocks.add(offset_of(block.payload()));
    }
    return std::nullopt;
  }

  const Heap& heap_;
  const Row<Block>& row_;
  const Options& options_;
};

}  // namespace heapwright::textbook
