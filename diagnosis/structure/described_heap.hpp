// A reading of someone else's heap, in the form that mm_check's BlockRules take.
#pragma once

#include <algorithm>
#include <map>

#include "checker/rules/block_rules.hpp"
#include "diagnosis/structure/reading.hpp"

namespace heapwright {

class DescribedHeap {
 public:
  // It may stand for a place that is no block: the row's end, or where a bad link leads.
  struct Block {
    std::uint64_t header = 0;
    const HeapBlock* read = nullptr;

    explicit operator bool() const { return header != 0; }
  };

  DescribedHeap(const HeapLayout& layout, const HeapImage& image, const HeapReading& reading,
                RuleSet rules)
      : layout_(layout), image_(image), reading_(reading), rules_(rules) {
    for (std::size_t list = 0; list < list_count(); ++list) {
      const ListReading& read = reading.lists[list];
      arrows_[{list, read.head.word}] = read.head.target;
      for (const ListNode& node : read.nodes) {
        const bool closes = layout_of(list).is_circular && node.next.target == read.head.target;
        arrows_[{list, node.next.word}] = closes ? 0 : node.next.target;
        backs_[{list, node.header}] = node.back.target;
      }
    }
  }

  // Heads may lie in static data, so the offsets in a Violation are plain addresses.
  static const void* origin() { return nullptr; }
  const void* end() const { return pointer(reading_.heap.end); }
  std::size_t size() const { return reading_.heap.size(); }
  bool keeps(mm::Rule rule) const { return rules_.has(rule); }

  Block first() const { return at_index(0); }
  Block after(Block block) const { return at_index(index_of(block) + 1); }
  bool is_end(Block block) const { return block.read == nullptr && reading_.is_whole; }

  static const void* header(Block block) { return pointer(block.header); }
  static const void* address(Block block) { return pointer(block.header); }
  std::size_t size(Block block) const {
    return block.read != nullptr
               ? block.read->size
               : layout_.tag.size_in(image_.word(block.header, layout_.tag.bytes));
  }
  static bool used(Block block) { return block.read->is_used; }
  std::size_t minimum_size(Block /*block*/) const { return layout_.tag.payload; }
  // The reader has stopped at the first size that does not fit.
  std::size_t room_from(Block block) const { return block.read != nullptr ? size(block) : 0; }
  bool should_have_merged(Block block, bool previous_used) const {
    return !previous_used && has_neighbour_before(block);
  }
  bool belongs_in_list(Block block) const {
    return !layout_.lists.empty() && size(block) >= layout_.smallest_listed &&
           (layout_.lists_last_block || block.read != &reading_.blocks.back());
  }

  static mm::Expectation alignment(Block /*block*/) { return {}; }

  mm::Expectation previous_flag(Block block, bool previous_used) const {
    const Flag& flag = layout_.previous_used;
    if (!flag || !has_neighbour_before(block) ||
        (block.read == nullptr && !layout_.ends.has_epilogue))
      return {};
    const bool says = flag.says_used(image_.word(block.header + offset(flag), 1));
    return {header(block), previous_used ? 1U : 0U, says ? 1U : 0U};
  }

  mm::Expectation footer(Block block) const {
    const HeapBlock& read = *block.read;
    if (read.footer == 0) return {};
    if (layout_.footers.point_back)
      return {pointer(read.footer), read.header & ones(layout_.tag.bytes), read.footer_tag};
    const std::uint64_t bits =
        layout_.tag.mask |
        (layout_.footers.have_flag ? std::uint64_t{layout_.used.bit} << 8 * offset(layout_.used)
                                   : 0);
    return {pointer(read.footer), read.tag & bits, read.footer_tag & bits};
  }

  std::size_t list_count() const { return reading_.lists.size(); }
  const void* head(std::size_t list) const { return pointer(reading_.lists[list].head.word); }
  const void* next_link(Block block, std::size_t list) const {
    return pointer(layout_of(list).next.word_in(block.header));
  }
  Block linked_from(const void* link, std::size_t list) const {
    const std::uint64_t target = arrows_.at({list, address_of(link)});
    return {target, reading_.block_with_header(target)};
  }
  static bool could_be_listed(Block block) { return block.read != nullptr; }

  // Only a size that was seen to be another list's is known to be in the wrong one.
  mm::Expectation size_class(Block block, Block /*previous*/, std::size_t list) const {
    const auto is_for_it = [&](const ListLayout& each) {
      return each.smallest <= size(block) && size(block) <= each.largest;
    };
    const auto right = std::ranges::find_if(layout_.lists, is_for_it);
    if (right == layout_.lists.end() || layout_of(list).largest == 0) return {};
    return {header(block), static_cast<std::uint64_t>(right - layout_.lists.begin()),
            reading_.lists[list].number};
  }

  mm::Expectation back_link(Block block, Block previous, const void* /*link*/,
                            std::size_t list) const {
    const ListLayout& own = layout_of(list);
    if (!own.back || (!previous && !own.marks_first_back && !own.is_circular)) return {};
    const std::uint64_t word = own.back.word_in(block.header);
    const bool wraps = !previous && own.is_circular;
    return {pointer(word), wraps ? reading_.lists[list].nodes.back().header : previous.header,
            backs_.at({list, block.header})};
  }

 private:
  static const void* pointer(std::uint64_t address) { return reinterpret_cast<void*>(address); }
  static std::uint64_t offset(const Flag& flag) { return static_cast<std::uint64_t>(flag.offset); }
  static std::uint64_t ones(std::uint64_t bytes) { return UINT64_MAX >> (64 - 8 * bytes); }

  const ListLayout& layout_of(std::size_t list) const {
    return layout_.lists[reading_.lists[list].number];
  }
  std::size_t index_of(Block block) const {
    return static_cast<std::size_t>(block.read - reading_.blocks.data());
  }
  Block at_index(std::size_t index) const {
    return index < reading_.blocks.size()
               ? Block{reading_.blocks[index].header, &reading_.blocks[index]}
               : Block{reading_.stop};
  }
  bool has_neighbour_before(Block block) const {
    return reading_.block_at(block.header - 1) != nullptr;
  }

  const HeapLayout& layout_;
  const HeapImage& image_;
  const HeapReading& reading_;
  RuleSet rules_;
  std::map<std::pair<std::size_t, std::uint64_t>, std::uint64_t> arrows_;  // by list and word
  std::map<std::pair<std::size_t, std::uint64_t>, std::uint64_t> backs_;   // by list and block
};

}  // namespace heapwright
