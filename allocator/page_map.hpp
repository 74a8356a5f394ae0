// Which pages of a heap belong to runs.
//
// The heap's first pages are in a flat table, which one look-up reads. It is a block, and moves as
// it grows. The pages beyond are in a tree of three levels, which has nodes only where there are
// runs. So neither its size nor the work of any one call depends on how far the heap extends.
#pragma once

#include "allocator/block_heap.hpp"
#include "allocator/run.hpp"

namespace heapwright::mm {

// The flat table follows it.
struct [[gnu::may_alias]] RunDirectory {
  std::array<RunId, kRunClasses> open_runs;
};

class PageMap {
 public:
  // 16 MiB of heap, and a table of 64 KiB, which takes a few microseconds to move.
  static constexpr std::size_t kMostFlatPages = std::size_t{1} << 15;
  // Three levels of this many take every RunId, and a leaf is 4 KiB.
  static constexpr std::size_t kFanOut = 2048;

  struct [[gnu::may_alias]] Leaf {
    std::array<PageEntry, kFanOut> entries;
    std::size_t run_pages;  // a leaf with none is freed
  };
  template <typename Child>
  struct [[gnu::may_alias]] Node {
    std::array<Child*, kFanOut> children;
  };
  using Branch = Node<Leaf>;
  using Root = Node<Branch>;

  constexpr PageMap() = default;
  // With zeroed memory that has an entry for every page of the heap, the whole map is flat.
  explicit PageMap(RunDirectory* fixed) : directory_(fixed), is_fixed_(fixed != nullptr) {}

  static constexpr std::size_t directory_size(std::size_t pages) {
    return sizeof(RunDirectory) + pages * sizeof(PageEntry);
  }

  // Null only if there is no run.
  RunDirectory* directory() const { return directory_; }
  bool is_fixed() const { return is_fixed_; }
  PageEntry* flat() const { return reinterpret_cast<PageEntry*>(directory_ + 1); }
  std::size_t flat_pages() const { return flat_bytes_ / kRunPageSize; }
  const Root* root() const { return root_; }

  // Any offset may be asked about.
  bool is_flat_at(std::size_t offset) const { return offset < flat_bytes_; }
  PageEntry entry_at(std::size_t offset) const {
    if (is_flat_at(offset)) [[likely]]
      return flat()[offset / kRunPageSize];
    const PageEntry* entry = root_ != nullptr ? find_in_tree(offset / kRunPageSize) : nullptr;
    return entry != nullptr ? *entry : PageEntry{};
  }
  // Null where the map has no entry, and so no run.
  PageEntry* find(std::size_t page) const {
    return page < flat_pages() ? flat() + page : find_in_tree(page);
  }

  // The map takes its own memory from `blocks`. False, with no entry changed, if there is none.
  bool add_run(BlockHeap& blocks, std::size_t first, std::size_t pages, std::size_t slot_class);
  void remove_run(BlockHeap& blocks, std::size_t first, std::size_t pages);
  // Frees the map's own blocks if there is no run.
  void drop_if_unused(BlockHeap& blocks);

  // Calls `visit` with the address of each block that the map itself takes.
  template <typename Visit>
  void for_each_own_block(Visit visit) const;

 private:
  PageEntry* find_in_tree(std::size_t page) const {
    Leaf* const* leaf = link_to_leaf(page);
    return leaf != nullptr && *leaf != nullptr ? &(*leaf)->entries[page % kFanOut] : nullptr;
  }
  Leaf** link_to_leaf(std::size_t page) const {
    if (root_ == nullptr || page > UINT32_MAX) return nullptr;
    Branch* branch = root_->children[page / kFanOut / kFanOut];
    return branch != nullptr ? &branch->children[page / kFanOut % kFanOut] : nullptr;
  }
  bool extend_flat(BlockHeap& blocks, std::size_t needed_pages);
  PageEntry* add_to_tree(BlockHeap& blocks, std::size_t page);
  void remove_from_tree(BlockHeap& blocks, std::size_t page);
  void clear(BlockHeap& blocks, std::size_t first, std::size_t pages);

  RunDirectory* directory_ = nullptr;
  std::size_t flat_bytes_ = 0;  // of the heap, from its start
  Root* root_ = nullptr;
  std::uint32_t runs_ = 0;
  bool is_fixed_ = false;
};

template <typename Visit>
void PageMap::for_each_own_block(Visit visit) const {
  if (directory_ != nullptr && !is_fixed_) visit(directory_);
  if (root_ == nullptr) return;
  visit(root_);
  for (Branch* branch : root_->children) {
    if (branch == nullptr) continue;
    visit(branch);
    for (Leaf* leaf : branch->children) {
      if (leaf != nullptr) visit(leaf);
    }
  }
}

}  // namespace heapwright::mm
