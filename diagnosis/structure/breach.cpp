// Holds a reading to the rules, and says in the words of blocks and lists which one is broken.
#include <fmt/core.h>

#include "diagnosis/structure/described_heap.hpp"

namespace heapwright {
namespace {

using mm::Rule;

class BreachFinder {
 public:
  BreachFinder(const HeapLayout& layout, const HeapImage& image, const HeapReading& reading,
               RuleSet rules)
      : layout_(layout), image_(image), reading_(reading), rules_(rules) {}

  // Blocks that were not merged are the least harm, and often the effect of a worse one.
  std::optional<Breach> run() const {
    RuleSet harmful = rules_;
    harmful.remove(Rule::kAdjacentFree);
    const DescribedHeap heap(layout_, image_, reading_, harmful);
    mm::Census free_blocks;
    if (auto breach = check_owners()) return breach;
    if (auto broken = mm::BlockRules(heap).check_row(free_blocks)) return breach_of(*broken);
    if (auto breach = check_epilogue()) return breach;
    if (auto breach = check_unowned()) return breach;
    if (auto breach = check_neighbour_links()) return breach;
    if (auto broken = mm::BlockRules(heap).check_lists(free_blocks)) return breach_of(*broken);
    if (auto breach = check_rovers()) return breach;
    if (!rules_.has(Rule::kAdjacentFree)) return std::nullopt;
    const DescribedHeap strict(layout_, image_, reading_, rules_);
    if (auto broken = mm::BlockRules(strict).check_row(free_blocks)) return breach_of(*broken);
    return std::nullopt;
  }

 private:
  std::string name(const HeapBlock& block) const { return name_of(block, reading_); }
  std::string role(std::uint64_t word) const { return role_of(word, layout_, reading_); }
  std::string holds(std::uint64_t tag) const {
    return text_of_tag(image_.word(tag, layout_.tag.bytes), layout_);
  }

  // Where a link leads.
  std::string place(std::uint64_t target) const {
    if (target == 0) return "nothing";
    if (const HeapBlock* block = reading_.block_at(target))
      return (block->header == target ? "" : "the inside of ") + name(*block);
    return reading_.heap.holds(target, 1) ? "no block" : "a place outside the heap";
  }

  // mm_check cannot know these two rules, since it is not told which blocks the program owns.
  std::optional<Breach> check_owners() const {
    for (const HeapImage::Owned& owned : image_.live) {
      const HeapBlock* block = reading_.block_at(owned.address - layout_.tag.payload);
      if (block == nullptr || owned.is_realigned || owned.size <= layout_.largest_slot) continue;
      const auto breach = [&](Rule rule, const std::string& what) {
        return Breach{rule,          block->header, 0,
                      block->header, what,          "the header holds " + holds(block->header)};
      };
      if (block->payload != owned.address) {
        return breach(Rule::kTiling,
                      block->slot == owned.slot
                          ? fmt::format("p{} lies inside another block", owned.slot)
                          : fmt::format("the size of {} takes in p{}", name(*block), owned.slot));
      }
      if (!block->is_used)
        return breach(Rule::kTiling, fmt::format("p{} is marked as free", owned.slot));
      // A payload may run into the first word of a header that has two.
      const std::uint64_t end = block->footer != 0 ? block->footer : block->end();
      if (owned.address + owned.size > end) {
        return breach(Rule::kTiling, fmt::format("the block of p{} is too small for its {} bytes",
                                                 owned.slot, owned.size));
      }
    }
    return std::nullopt;
  }

  std::optional<Breach> check_unowned() const {
    for (const HeapBlock& block : reading_.blocks) {
      if (rules_.has(Rule::kUsedBytes) && block.is_used && block.slot == kNoSlot) {
        return Breach{Rule::kUsedBytes,
                      block.header,
                      0,
                      block.header,
                      "a block that the program does not own is marked as used",
                      "the header holds " + holds(block.header)};
      }
    }
    return std::nullopt;
  }

  std::optional<Breach> check_epilogue() const {
    const std::uint64_t end = reading_.stop;
    if (!layout_.ends.has_epilogue || !rules_.has(Rule::kEpilogue) || reading_.blocks.empty())
      return std::nullopt;
    const Flag& used = layout_.used;
    if ((image_.word(end, layout_.tag.bytes) & layout_.tag.mask) == 0 &&
        (!used || used.says_used(image_.word(end + static_cast<std::uint64_t>(used.offset), 1))))
      return std::nullopt;
    const std::uint64_t last = reading_.blocks.back().header;
    return Breach{Rule::kEpilogue,
                  end,
                  last,
                  last,
                  "no epilogue marks the end of the heap",
                  "this word holds " + holds(end)};
  }

  std::optional<Breach> check_neighbour_links() const {
    for (std::size_t index = 1; index < reading_.blocks.size() && rules_.has(Rule::kLinks);
         ++index) {
      const HeapBlock& left = reading_.blocks[index - 1];
      const HeapBlock& right = reading_.blocks[index];
      for (const auto& [link, from, to] : {std::tuple(&layout_.next_block, &left, &right),
                                           std::tuple(&layout_.previous_block, &right, &left)}) {
        if (!*link || left.end() != right.header) continue;
        const std::uint64_t word = link->word_in(from->header);
        const std::uint64_t value = image_.word(word, link->bytes);
        const std::uint64_t target = value == 0 ? 0 : link->target(value, from->header);
        if (target != to->header) {
          return Breach{Rule::kLinks,
                        word,
                        to->header,
                        from->header,
                        fmt::format("{} does not lead to {}", role(word), name(*to)),
                        "it leads to " + place(target)};
        }
      }
    }
    return std::nullopt;
  }

  std::optional<Breach> check_rovers() const {
    for (const Arrow& rover : reading_.rovers) {
      if (!rules_.has(Rule::kRover) || rover.target == 0 || rover.target == reading_.stop ||
          reading_.block_with_header(rover.target) != nullptr)
        continue;
      const HeapBlock* block = reading_.block_at(rover.target);
      return Breach{Rule::kRover,
                    rover.word,
                    block != nullptr ? block->header : 0,
                    block != nullptr ? block->header : 0,
                    fmt::format("{} points to {}", role(rover.word), place(rover.target)),
                    "no block begins where it points"};
    }
    return std::nullopt;
  }

  Breach breach_of(const mm::Violation& broken) const {
    const std::uint64_t word = broken.offset;
    const HeapBlock* block = reading_.block_at(word);
    const HeapBlock* before = reading_.block_at(word - 1);
    const std::uint64_t left = before != nullptr ? before->header : 0;
    const auto breach = [&](std::uint64_t other, std::string text, std::string remark) {
      return Breach{broken.rule,     word,
                    other,           block != nullptr ? block->header : left,
                    std::move(text), std::move(remark)};
    };
    switch (broken.rule) {
      case Rule::kFooter:
        return breach(block->header,
                      fmt::format("the header and the footer of {} disagree", name(*block)),
                      layout_.footers.point_back ? "the footer does not point to the header"
                                                 : "the footer holds " + holds(word));
      case Rule::kPreviousUsed:
        return breach(left,
                      fmt::format("{} says that the block before it is {}", role(word),
                                  broken.actual != 0 ? "in use" : "free"),
                      fmt::format("but {} is not", name(*before)));
      case Rule::kAdjacentFree:
        return breach(left, name(*before) + " and the one after it are not merged",
                      "two free blocks in a row");
      case Rule::kFreeNotListed:
        return {broken.rule, layout_.lists.back().next.word_in(word), word,
                word,        name(*block) + " is in no list",         "no link leads here"};
      case Rule::kWrongClass:
        return breach(0, fmt::format("{} is in list {}", name(*block), broken.actual),
                      fmt::format("blocks of this size belong in list {}", broken.expected));
      case Rule::kListedNotFree:
        return stray_link(broken, block);
      case Rule::kLinks:
        if (broken.expected == 0 && !is_back_link(word))
          return breach(0, "a list goes round in a circle, through " + role(word),
                        "it leads back to " + place(broken.actual));
        return breach(link_to(block != nullptr ? block->header : 0),
                      broken.expected == 0
                          ? role(word) + " leads to a block, though it is the first of its list"
                          : fmt::format("{} does not lead to {}, which is before it in the list",
                                        role(word), place(broken.expected)),
                      "it leads to " + place(broken.actual));
      default:
        return {Rule::kTiling,
                word,
                left,
                left,
                role(word) + " holds no size that fits",
                "this word holds " + holds(word)};
    }
  }

  Breach stray_link(const mm::Violation& broken, const HeapBlock* holder) const {
    // The census has found it, and no link is at fault by itself.
    if (broken.actual == 1) {
      return {broken.rule,
              link_to(holder->header),
              holder->header,
              holder->header,
              name(*holder) + " is in two lists",
              "two links lead here"};
    }
    const HeapBlock* target = reading_.block_at(broken.actual);
    const bool is_used = target != nullptr && target->header == broken.actual;
    const HeapBlock* shown = target != nullptr ? target : holder;
    return {broken.rule,
            broken.offset,
            target != nullptr ? target->header : 0,
            shown != nullptr ? shown->header : 0,
            fmt::format("{} leads to {}{}", role(broken.offset), place(broken.actual),
                        is_used ? ", which is in use" : ""),
            target == nullptr ? "this link leads astray"
            : is_used         ? "it is still in a free list"
                              : "a block that is gone is still in a free list"};
  }

  bool is_back_link(std::uint64_t word) const {
    return std::ranges::any_of(reading_.lists, [&](const ListReading& list) {
      return std::ranges::any_of(list.nodes,
                                 [&](const ListNode& node) { return node.back.word == word; });
    });
  }

  // The head or next link that leads to a block, or 0.
  std::uint64_t link_to(std::uint64_t header) const {
    for (const ListReading& list : reading_.lists) {
      if (list.head.target == header) return list.head.word;
      for (const ListNode& node : list.nodes) {
        if (node.next.target == header) return node.next.word;
      }
    }
    return 0;
  }

  const HeapLayout& layout_;
  const HeapImage& image_;
  const HeapReading& reading_;
  RuleSet rules_;
};

}  // namespace

std::optional<Breach> find_breach(const HeapLayout& layout, const HeapImage& image,
                                  const HeapReading& reading, RuleSet rules) {
  return BreachFinder(layout, image, reading, rules).run();
}

std::vector<Breach> find_breaches(const HeapLayout& layout, const HeapImage& image,
                                  const HeapReading& reading, RuleSet rules) {
  std::vector<Breach> breaches;
  while (rules.has(Rule::kTiling)) {
    std::optional<Breach> breach = find_breach(layout, image, reading, rules);
    if (!breach) break;
    // Where a list is broken, the blocks beyond that only seem to be in none.
    if (breach->rule == Rule::kListedNotFree) rules.remove(Rule::kFreeNotListed);
    rules.remove(rules.has(breach->rule) ? breach->rule : Rule::kTiling);
    breaches.push_back(std::move(*breach));
  }
  return breaches;
}

}  // namespace heapwright
