// Blocks, words and layouts in the words of a textbook.
#include <fmt/format.h>

#include <algorithm>

#include "diagnosis/structure/reading.hpp"

namespace heapwright {
namespace {

// No request of a shrunk sequence comes near it, so a larger size is only stray bytes.
constexpr std::uint64_t kLargestShownSize = std::uint64_t{1} << 28;

std::string root_at(std::uint64_t address, bool is_in_heap) {
  return is_in_heap ? "a word at the start of the heap"
                    : fmt::format("the variable at {:#x}", address);
}

std::string role_in(const HeapBlock& block, std::uint64_t word, const HeapLayout& layout) {
  const auto is_at = [&](const Link& link) { return link && link.word_in(block.header) == word; };
  if (word == block.header) return "header";
  if (word == block.footer) return "footer";
  if (is_at(layout.next_block)) return "next link";
  if (is_at(layout.previous_block)) return "back link";
  if (layout.used && word == block.header + static_cast<std::uint64_t>(layout.used.offset))
    return "flag";
  for (auto list = layout.lists.rbegin(); list != layout.lists.rend() && !block.is_used; ++list) {
    if (is_at(list->next)) return "next link";
    if (is_at(list->back)) return "back link";
  }
  return "";
}

std::string tags_of(const HeapLayout& layout) {
  const Footers& footers = layout.footers;
  std::string text = layout.tag.payload == layout.tag.bytes
                         ? fmt::format("{}-byte headers", layout.tag.bytes)
                         : fmt::format("headers with a {}-byte size, {} bytes before the payload",
                                       layout.tag.bytes, layout.tag.payload);
  if (footers.distance != 0) text += footers.on_used ? ", footers" : ", footers on free blocks";
  if (layout.previous_used) text += ", a flag for the block before";
  if (layout.next_block || layout.previous_block) text += ", links between neighbours";
  return text;
}

std::string lists_of(const HeapLayout& layout) {
  if (layout.lists.empty()) return "no free list that could be followed";
  const auto count = std::ranges::count_if(layout.lists, &ListLayout::was_filled);
  const ListLayout& list = *std::find_if(layout.lists.rbegin(), layout.lists.rend(),
                                         [](const ListLayout& each) { return each.was_filled; });
  return fmt::format("{} {}{} linked list{}{}, by {}-byte {}",
                     count == 1 ? "one" : fmt::format("at least {}", count),
                     list.is_circular ? "circular " : "", list.back ? "doubly" : "singly",
                     count == 1 ? "" : "s", list.largest != 0 ? " of size classes" : "",
                     list.next.bytes, list.next.is_pointer() ? "pointers" : "offsets");
}

}  // namespace

std::string name_of(const HeapBlock& block, const HeapReading& reading) {
  if (block.slot != kNoSlot) return fmt::format("p{}", block.slot);
  const char* kind = block.is_used ? "used" : "free";
  const HeapBlock* before = reading.block_at(block.header - 1);
  const HeapBlock* after = reading.block_at(block.end());
  if (before != nullptr && before->slot != kNoSlot)
    return fmt::format("the {} block after p{}", kind, before->slot);
  if (after != nullptr && after->slot != kNoSlot)
    return fmt::format("the {} block before p{}", kind, after->slot);
  return fmt::format("the {} block of {} bytes", kind, block.size);
}

std::string role_of(std::uint64_t word, const HeapLayout& layout, const HeapReading& reading) {
  const bool is_in_heap = reading.heap.holds(word, 1);
  for (std::size_t number = 0; number < layout.lists.size(); ++number) {
    if (layout.lists[number].head.address != word) continue;
    const std::string head = layout.lists.size() == 1 ? "the head of the free list"
                                                      : fmt::format("the head of list {}", number);
    return is_in_heap ? head : fmt::format("{} ({})", head, root_at(word, false));
  }
  if (std::ranges::count(layout.rovers, word, &Root::address) != 0)
    return root_at(word, is_in_heap);
  // The members of a struct that come before its size lie in the block before.
  const HeapBlock* holder = reading.block_at(word);
  const auto next = std::ranges::upper_bound(reading.blocks, word, {}, &HeapBlock::header);
  for (const HeapBlock* block : {holder, next != reading.blocks.end() ? &*next : nullptr}) {
    if (block == nullptr) continue;
    if (const std::string role = role_in(*block, word, layout); !role.empty())
      return fmt::format("the {} of {}", role, name_of(*block, reading));
  }
  if (word == reading.stop) {
    if (reading.is_whole) return layout.ends.has_epilogue ? "the epilogue" : "";
    return reading.blocks.empty() ? "the first header"
                                  : "the header after " + name_of(reading.blocks.back(), reading);
  }
  if (is_in_heap && word - reading.heap.begin < layout.ends.first_header)
    return "a word before the first block";
  return holder != nullptr ? "a word inside " + name_of(*holder, reading) : "";
}

std::string text_of_tag(std::uint64_t tag, const HeapLayout& layout) {
  const std::uint64_t size = layout.tag.size_in(tag);
  const auto offset = static_cast<std::uint64_t>(layout.used.offset);
  if (size > kLargestShownSize) return fmt::format("{:#x}", tag);
  if (!layout.used || offset >= layout.tag.bytes) return fmt::format("size {}", size);
  return fmt::format("{} {}", size, layout.used.says_used(tag >> 8 * offset) ? "used" : "free");
}

std::string summary_of(const HeapLayout& layout) {
  std::string text = tags_of(layout) + "; " + lists_of(layout);
  if (layout.rovers.size() == 1) {
    const Root& rover = layout.rovers.front();
    text += "; a rover or a tail in " + root_at(rover.address, rover.is_in_heap);
  } else if (!layout.rovers.empty()) {
    text += fmt::format("; {} rovers or tails", layout.rovers.size());
  }
  return text;
}

std::vector<std::string> names_of(RuleSet rules) {
  std::vector<std::string> names;
  for (std::size_t rule = 0; rule < mm::kRuleNames.size(); ++rule) {
    if (rules.has(static_cast<mm::Rule>(rule))) names.emplace_back(mm::kRuleNames[rule]);
  }
  return names;
}

}  // namespace heapwright
