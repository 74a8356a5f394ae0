// The rules of a row of tagged blocks and its free lists, for any layout: the production heap's,
// a textbook design's, or one that was inferred from someone else's heap.
#pragma once

#include "checker/rules/census.hpp"
#include "checker/rules/violation.hpp"

namespace heapwright::mm {

// What a word has to say, and what it says. An empty one holds.
struct Expectation {
  const void* word = nullptr;
  std::uint64_t expected = 0;
  std::uint64_t actual = 0;
};

// A Layout says where things are, and this says what has to hold between them. A Layout has:
//   Block, which is false at the end of a list; origin() of offsets, end() and size() of the heap;
//   keeps(Rule)
//   for the row:   first(), after(block), is_end(block)
//   for a block:   header, size, used, minimum_size, room_from, belongs_in_list, and
//                  should_have_merged(block, previous_used)
//   its Expectations:    alignment(block), previous_flag(block, previous_used), footer(block)
//   for the lists: list_count(), head(list), next_link(block, list), linked_from(link, list),
//                  could_be_listed(block), address(block)
//   their Expectations:  size_class(block, previous, list), back_link(block, previous, link, list)
template <typename Layout>
class BlockRules : Inspector {
  using Block = typename Layout::Block;

 public:
  explicit BlockRules(const Layout& layout) : Inspector(layout.origin()), layout_(layout) {}

  // `visit` sees each block that has passed.
  template <typename Visit>
  Verdict check_row(Census& free_blocks, Visit visit) const {
    bool previous_used = true;
    for (Block block = layout_.first();; block = layout_.after(block)) {
      if (layout_.is_end(block))
        return hold(Rule::kPreviousUsed, layout_.previous_flag(block, previous_used));
      if (auto broken = check_block(block, previous_used)) return broken;
      previous_used = layout_.used(block);
      if (!previous_used && layout_.belongs_in_list(block))
        free_blocks.add(offset_of_header(block));
      visit(block);
    }
  }
  Verdict check_row(Census& free_blocks) const {
    return check_row(free_blocks, [](Block /*block*/) {});
  }

  // Only once the row has passed, and has counted `free_blocks`.
  Verdict check_lists(const Census& free_blocks) const {
    Census listed_blocks;
    if (auto broken = walk_lists(listed_blocks)) return broken;
    if (free_blocks == listed_blocks || !layout_.keeps(Rule::kFreeNotListed)) return std::nullopt;
    const auto [offset, is_free] = find_stray(
        offset_of(layout_.end()), [this](Census& census) { check_row(census); },
        [this](Census& census) { walk_lists(census); });
    return is_free ? Violation{Rule::kFreeNotListed, offset, 1, 0}
                   : Violation{Rule::kListedNotFree, offset, 0, 1};
  }

 private:
  std::size_t offset_of_header(Block block) const { return offset_of(layout_.header(block)); }

  Verdict hold(Rule rule, const Expectation& that) const {
    return layout_.keeps(rule) ? expect(rule, that.word, that.expected, that.actual) : Verdict();
  }

  // Once this passes, every word of the block may be read.
  Verdict check_size(Block block) const {
    const std::size_t size = layout_.size(block);
    if (auto broken = hold(Rule::kAlignment, layout_.alignment(block))) return broken;
    if (size < layout_.minimum_size(block))
      return violation(Rule::kMinimumSize, layout_.header(block), layout_.minimum_size(block),
                       size);
    if (size > layout_.room_from(block))
      return violation(Rule::kTiling, layout_.header(block), layout_.room_from(block), size);
    return std::nullopt;
  }

  Verdict check_block(Block block, bool previous_used) const {
    if (auto broken = check_size(block)) return broken;
    if (layout_.keeps(Rule::kAdjacentFree) && !layout_.used(block) &&
        layout_.should_have_merged(block, previous_used))
      return violation(Rule::kAdjacentFree, layout_.header(block), 1, 0);
    if (auto broken = hold(Rule::kPreviousUsed, layout_.previous_flag(block, previous_used)))
      return broken;
    return hold(Rule::kFooter, layout_.footer(block));
  }

  Verdict walk_lists(Census& listed_blocks) const {
    for (std::size_t list = 0; list < layout_.list_count(); ++list) {
      if (auto broken = walk_list(list, listed_blocks)) return broken;
    }
    return std::nullopt;
  }

  // A list that is longer than the heap has room for is a cycle.
  Verdict walk_list(std::size_t list, Census& listed_blocks) const {
    auto link = layout_.head(list);
    std::size_t listed_bytes = 0;
    for (Block previous{}, block; (block = layout_.linked_from(link, list));
         previous = block, link = layout_.next_link(block, list)) {
      if (!layout_.could_be_listed(block) || layout_.used(block) || check_size(block))
        return hold(Rule::kListedNotFree, {link, 0, offset_of(layout_.address(block))});
      if (auto broken = hold(Rule::kWrongClass, layout_.size_class(block, previous, list)))
        return broken;
      if (auto broken = hold(Rule::kLinks, layout_.back_link(block, previous, link, list)))
        return broken;
      listed_bytes += layout_.size(block);
      if (listed_bytes > layout_.size())
        return hold(Rule::kLinks, {link, 0, offset_of(layout_.address(block))});
      if (layout_.belongs_in_list(block)) listed_blocks.add(offset_of_header(block));
    }
    return std::nullopt;
  }

  const Layout& layout_;
};

}  // namespace heapwright::mm
