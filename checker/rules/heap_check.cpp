// The rules of the boundary-tagged heap and its free lists.
#include "checker/rules/heap_check.hpp"

#include "checker/rules/block_rules.hpp"

namespace heapwright::mm {
namespace {

class ProductionLayout : Inspector {
 public:
  using Block = mm::Block;

  explicit ProductionLayout(const BlockHeap& heap) : Inspector(heap.start()), heap_(heap) {}

  const std::byte* origin() const { return heap_.start(); }
  const std::byte* end() const { return origin() + size(); }
  std::size_t size() const { return heap_.size(); }
  static constexpr bool keeps(Rule /*rule*/) { return true; }

  Block first() const { return heap_.first_block(); }
  static Block after(Block block) { return block.at(block.size()); }
  bool is_end(Block block) const { return block == heap_.epilogue(); }

  static const std::byte* header(Block block) { return block.header(); }
  static const std::byte* address(Block block) { return block.payload(); }
  static std::size_t size(Block block) { return block.size(); }
  static bool used(Block block) { return block.used(); }
  std::size_t room_from(Block block) const { return heap_.room_from(block); }
  bool belongs_in_list(Block block) const { return block.free_size() != room_from(block); }
  static bool should_have_merged(Block /*block*/, bool previous_used) { return !previous_used; }

  // A listed block without the tiny flag needs room for its links between its tags.
  std::size_t minimum_size(Block block) const {
    const bool two_words_do = (block.tag() & (kUsed | kTiny)) != 0 || block == heap_.top();
    return two_words_do ? kMinBlockSize : 2 * kMinBlockSize;
  }

  // Only a used block is a run, and only a free one tiny. Elsewhere those bits are part of the
  // size.
  static Expectation alignment(Block block) {
    const Tag stray_bits = block.tag() & (block.used() ? kTiny : kRun);
    return {block.header(), block.size(), block.size() + stray_bits};
  }

  static Expectation previous_flag(Block block, bool previous_used) {
    return {block.header(), previous_used ? 1U : 0U, block.previous_used() ? 1U : 0U};
  }

  static Expectation footer(Block block) {
    if (block.used()) return {};
    const std::size_t size = block.free_size();
    const Tag footer = load_word(block.footer(size));
    return {block.footer(size),
            (block.tag() & kTiny) != 0 ? align_down(footer, kTagSize) | kTiny : size, footer};
  }

  // List 0 is that of the tiny blocks.
  static std::size_t list_count() { return kLastClass - kFirstClass + 1; }
  const std::byte* head(std::size_t list) const { return heap_.bins().head_link(class_at(list)); }
  static const std::byte* next_link(Block block, std::size_t list) {
    return block.next_link(list == 0);
  }
  static Block linked_from(const std::byte* link, std::size_t list) {
    return Block::linked_from(link, list == 0);
  }
  bool could_be_listed(Block block) const {
    return heap_.could_hold(block) && block != heap_.top();
  }
  static Expectation size_class(Block block, Block /*previous*/, std::size_t list) {
    return {block.header(), class_of(block.free_size()), class_at(list)};
  }
  Expectation back_link(Block block, Block /*previous*/, const std::byte* link,
                        std::size_t list) const {
    return {block.back_link(), offset_of(link), offset_of(block.back(list == 0))};
  }

 private:
  static unsigned class_at(std::size_t list) { return kFirstClass + static_cast<unsigned>(list); }

  const BlockHeap& heap_;
};

class BlockCheck : Inspector {
 public:
  explicit BlockCheck(const BlockHeap& heap) : Inspector(heap.start()), heap_(heap) {}

  Verdict run() const {
    const ProductionLayout layout(heap_);
    const BlockRules rules(layout);
    Census free_blocks;
    std::size_t used_bytes = 0;
    const auto count = [&](Block block) { used_bytes += block.used() ? block.used_size() : 0; };
    if (auto broken = check_ends()) return broken;
    if (auto broken = rules.check_row(free_blocks, count)) return broken;
    if (auto broken = check_totals(used_bytes)) return broken;
    if (auto broken = rules.check_lists(free_blocks)) return broken;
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

  Verdict check_totals(std::size_t used_bytes) const {
    const Block end = heap_.epilogue();
    const std::size_t top_size = end.previous_used() ? 0 : end.previous_size();
    if (auto broken = expect(Rule::kEpilogue, end.header(), heap_.top_size(), top_size))
      return broken;
    return expect(Rule::kUsedBytes, heap_.start(), heap_.used_bytes(), used_bytes);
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
