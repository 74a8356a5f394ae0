// The rules of the page map's own memory. Once they hold, any entry of it may be read.
#include "checker/rules/heap_check.hpp"

namespace heapwright::mm {
namespace {

class PageMapCheck : Inspector {
 public:
  explicit PageMapCheck(const RunHeap& heap)
      : Inspector(heap.blocks().start()), pages_(heap.pages()), blocks_(heap.blocks()) {}

  Verdict run() const {
    if (pages_.directory() != nullptr && !pages_.is_fixed()) {
      if (auto broken =
              check_own_block(pages_.directory(), PageMap::directory_size(pages_.flat_pages())))
        return broken;
    }
    return pages_.root() != nullptr ? check_tree(*pages_.root()) : std::nullopt;
  }

 private:
  bool is_used_block(const void* payload, std::size_t bytes) const {
    const Block block(const_cast<void*>(payload));
    return blocks_.could_hold(block) && (block.tag() & (kUsed | kRun)) == kUsed &&
           block.used_size() == block_size_for(bytes) &&
           block.used_size() <= blocks_.room_from(block);
  }

  // For one that the heap object itself points to, and so is in the heap.
  Verdict check_own_block(const void* payload, std::size_t bytes) const {
    const Block block(const_cast<void*>(payload));
    if (is_used_block(payload, bytes) && is_in_tiling(block)) return std::nullopt;
    return violation(Rule::kPageMap, block.header(), kUsed, block.tag());
  }

  // A block that has been merged into a free one keeps its header.
  bool is_in_tiling(Block wanted) const {
    Block block = blocks_.first_block();
    while (block.link() < wanted.link()) block = block.at(block.size());
    return block == wanted;
  }

  template <typename Child>
  Verdict check_link(Child* const& link) const {
    if (is_used_block(link, sizeof(Child))) return std::nullopt;
    return violation(Rule::kPageMap, &link, 0, offset_of(link));
  }

  Verdict check_tree(const PageMap::Root& root) const {
    if (auto broken = check_own_block(&root, sizeof root)) return broken;
    for (PageMap::Branch* const& branch : root.children) {
      if (branch == nullptr) continue;
      if (auto broken = check_link(branch)) return broken;
      for (PageMap::Leaf* const& leaf : branch->children) {
        if (leaf == nullptr) continue;
        if (auto broken = check_link(leaf)) return broken;
        if (auto broken = check_count(*leaf)) return broken;
      }
    }
    return std::nullopt;
  }

  Verdict check_count(const PageMap::Leaf& leaf) const {
    const auto unmapped = std::count(leaf.entries.begin(), leaf.entries.end(), PageEntry{});
    const std::size_t mapped = leaf.entries.size() - static_cast<std::size_t>(unmapped);
    // A leaf with no run is freed at once.
    if (mapped == 0) return violation(Rule::kPageMap, &leaf.run_pages, 1, 0);
    return expect(Rule::kPageMap, &leaf.run_pages, mapped, leaf.run_pages);
  }

  const PageMap& pages_;
  const BlockHeap& blocks_;
};

}  // namespace

Verdict check_page_map(const RunHeap& heap) { return PageMapCheck(heap).run(); }

}  // namespace heapwright::mm
