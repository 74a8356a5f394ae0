// mm_check's rules, as far as they apply to each textbook design.
#pragma once

#include "allocator/textbook/designs.hpp"
#include "checker/rules/block_rules.hpp"

namespace heapwright::textbook {

using mm::Expectation;
using mm::Rule;
using mm::Verdict;

template <typename Heap>
class DesignLayout : mm::Inspector {
  static constexpr bool kIsBuddy = std::is_same_v<Heap, BuddyHeap>;
  static constexpr bool kIsSimple = std::is_same_v<Heap, SimpleSegregatedHeap>;

 public:
  using Block = typename Heap::Block;
  using List = ExplicitList<Block>;

  DesignLayout(const Heap& heap, const Options& options)
      : Inspector(heap.row().start()), heap_(heap), row_(heap.row()), options_(options) {}

  const std::byte* origin() const { return row_.start(); }
  const std::byte* end() const { return origin() + size(); }
  std::size_t size() const { return row_.size(); }
  static constexpr bool keeps(Rule /*rule*/) { return true; }

  Block first() const { return row_.first(); }
  static Block after(Block block) { return block.next(); }
  bool is_end(Block block) const { return block == row_.epilogue(); }

  static const std::byte* header(Block block) { return block.header(); }
  static const std::byte* address(Block block) { return block.payload(); }
  static std::size_t size(Block block) { return block.size(); }
  static bool used(Block block) { return block.used(); }
  static std::size_t minimum_size(Block /*block*/) { return Block::kMinimumSize; }
  static bool belongs_in_list(Block /*block*/) { return true; }
  std::size_t room_from(Block block) const {
    return offset_of(row_.epilogue().payload()) - offset_of(block.payload());
  }

  bool should_have_merged(Block block, bool previous_used) const {
    if constexpr (kIsBuddy) return static_cast<bool>(heap_.free_buddy_of(block));
    return !kIsSimple && !options_.defers_coalescing && !previous_used;
  }

  Expectation alignment(Block block) const {
    const std::size_t size = block.size();
    if (size < Block::kMinimumSize) return {};
    const std::size_t aligned =
        kIsBuddy || kIsSimple ? std::bit_floor(size) : align_down(size, Block::kAlignment);
    if (!kIsBuddy || aligned != size) return {block.header(), aligned, size};
    return {block.header(), 0, row_.offset_of(block) % size};
  }

  static Expectation previous_flag(Block block, bool previous_used) {
    if (Block::kFooters == Footers::kNever) return {};
    return {block.header(), previous_used ? 1U : 0U, block.previous_used() ? 1U : 0U};
  }

  static Expectation footer(Block block) {
    if (!block.has_footer()) return {};
    return {block.footer(), block.tag() & ~Block::kPreviousUsed,
            load<typename Block::Tag>(block.footer())};
  }

  std::size_t list_count() const {
    if constexpr (kIsSimple) {
      return Heap::kClasses;
    } else {
      return heap_.free_blocks().count(options_);
    }
  }

  const std::byte* head(std::size_t list) const { return row_.head_of_list(list); }
  static const std::byte* next_link(Block block, std::size_t /*list*/) {
    return List::next_link(block);
  }
  static Block linked_from(const std::byte* link, std::size_t /*list*/) {
    return load<Block>(link);
  }
  bool could_be_listed(Block block) const {
    return row_.offset_of(block) < row_.offset_of(row_.epilogue()) &&
           row_.offset_of(block) % Block::kAlignment == 0;
  }

  Expectation size_class(Block block, Block previous, std::size_t list) const {
    if (class_of(block.size()) == list && options_.sorts_by_size && previous &&
        previous.size() > block.size())
      return {block.header(), previous.size(), block.size()};
    return {block.header(), class_of(block.size()), list};
  }

  Expectation back_link(Block block, Block previous, const std::byte* /*link*/,
                        std::size_t /*list*/) const {
    if (kIsSimple) return {};
    return {List::previous_link(block), offset_of(previous.payload()),
            offset_of(List::previous(block).payload())};
  }

 private:
  std::size_t class_of(std::size_t size) const {
    if constexpr (kIsSimple) {
      return Heap::class_of(size);
    } else if constexpr (std::is_same_v<Heap, ExplicitHeap>) {
      return 0;
    } else {
      return heap_.free_blocks().class_of(size);
    }
  }

  const Heap& heap_;
  const Row<Block>& row_;
  const Options& options_;
};

template <typename Heap>
class StructureCheck : mm::Inspector {
  using Block = typename Heap::Block;

 public:
  StructureCheck(const Heap& heap, const Options& options)
      : Inspector(heap.row().start()), heap_(heap), row_(heap.row()), layout_(heap, options) {}

  Verdict run() const {
    const mm::BlockRules rules(layout_);
    mm::Census free_blocks;
    if (auto broken = check_ends()) return broken;
    if (auto broken = rules.check_row(free_blocks)) return broken;
    if constexpr (std::is_same_v<Heap, ImplicitHeap>) {
      return check_rover();
    } else {
      return rules.check_lists(free_blocks);
    }
  }

  // Only for a heap that has passed.
  template <typename Visit>
  void visit_lists(Visit visit) const {
    for (std::size_t list = 0; list < layout_.list_count(); ++list) {
      for (auto block = load<Block>(row_.head_of_list(list)); block;
           block = ExplicitList<Block>::next(block))
        visit("list", list, block);
    }
    for (Block block = row_.first(); layout_.list_count() == 0 && block != row_.epilogue();
         block = block.next()) {
      if (!block.used()) visit("implicit list", 0, block);
    }
  }

 private:
  Verdict check_ends() const {
    const Block prologue = row_.prologue();
    if (auto broken = expect(Rule::kPrologue, prologue.header(),
                             Row<Block>::kPrologueSize | Block::kUsed, prologue.tag()))
      return broken;
    const Block epilogue = row_.epilogue();
    return expect(Rule::kEpilogue, epilogue.header(), Block::kUsed,
                  epilogue.tag() & ~Block::kPreviousUsed);
  }

  Verdict check_rover() const {
    const Block rover = heap_.free_blocks().rover();
    Block block = row_.first();
    while (block != row_.epilogue() && block.payload() < rover.payload()) block = block.next();
    return expect(Rule::kRover, rover.header(), offset_of(block.payload()),
                  offset_of(rover.payload()));
  }

  const Heap& heap_;
  const Row<Block>& row_;
  DesignLayout<Heap> layout_;
};

}  // namespace heapwright::textbook
