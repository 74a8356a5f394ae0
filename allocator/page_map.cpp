#include "allocator/page_map.hpp"

#include <utility>

#include "allocator/bytes.hpp"

namespace heapwright::mm {
namespace {

// Or a young heap would move its table for every run.
constexpr std::size_t kFewestSparePages = 64;

void* zeroed_block(BlockHeap& blocks, std::size_t bytes) {
  Block block = blocks.reuse(block_size_for(bytes));
  if (!block) block = blocks.grow(block_size_for(bytes));
  if (block) fill_bytes(block.payload(), 0, bytes);
  return block.payload();
}

template <typename Part>
bool make_if_missing(BlockHeap& blocks, Part*& part) {
  if (part == nullptr) part = static_cast<Part*>(zeroed_block(blocks, sizeof(Part)));
  return part != nullptr;
}

PageEntry entry_for(std::size_t slot_class, std::size_t pages_into_run) {
  return {static_cast<std::uint8_t>(slot_class), static_cast<std::uint8_t>(pages_into_run)};
}

}  // namespace

bool PageMap::add_run(BlockHeap& blocks, std::size_t first, std::size_t pages,
                      std::size_t slot_class) {
  const std::size_t end = first + pages;
  if (end > UINT32_MAX) return false;
  if (end > flat_pages()) [[unlikely]] {
    const bool needs_flat = is_fixed_ || first < kMostFlatPages;
    if ((needs_flat || directory_ == nullptr) && !extend_flat(blocks, needs_flat ? end : 0))
      return false;
  }
  const std::size_t flat_end = std::clamp(flat_pages(), first, end);
  for (std::size_t page = flat_end; page < end; ++page) {
    PageEntry* entry = add_to_tree(blocks, page);
    if (entry == nullptr) {
      clear(blocks, flat_end, page - flat_end);
      return false;
    }
    *entry = entry_for(slot_class, page - first);
  }
  PageEntry* const entries = flat();
  for (std::size_t page = first; page < flat_end; ++page)
    entries[page] = entry_for(slot_class, page - first);
  ++runs_;
  return true;
}

void PageMap::remove_run(BlockHeap& blocks, std::size_t first, std::size_t pages) {
  --runs_;
  clear(blocks, first, pages);
}

// With no run there is no leaf.
void PageMap::drop_if_unused(BlockHeap& blocks) {
  if (runs_ != 0 || is_fixed_ || directory_ == nullptr) return;
  if (root_ != nullptr) {
    for (Branch* branch : root_->children) {
      if (branch != nullptr) blocks.release(Block(branch));
    }
    blocks.release(Block(root_));
  }
  blocks.release(Block(directory_));
  *this = {};
}

void PageMap::clear(BlockHeap& blocks, std::size_t first, std::size_t pages) {
  const std::size_t flat_end = std::clamp(flat_pages(), first, first + pages);
  if (flat_end > first) fill_bytes(flat() + first, 0, (flat_end - first) * sizeof(PageEntry));
  for (std::size_t page = flat_end; page < first + pages; ++page) remove_from_tree(blocks, page);
}

bool PageMap::extend_flat(BlockHeap& blocks, std::size_t needed_pages) {
  if (is_fixed_) {
    flat_bytes_ = needed_pages * kRunPageSize;
    return true;
  }
  if (flat_pages() == kMostFlatPages) return true;
  const std::size_t pages =
      std::min(needed_pages + std::max(needed_pages / 2, kFewestSparePages), kMostFlatPages);
  void* larger = zeroed_block(blocks, directory_size(pages));
  if (larger == nullptr) return false;
  if (directory_ != nullptr) {
    copy_bytes(larger, directory_, directory_size(flat_pages()));
    blocks.release(Block(directory_));
  }
  directory_ = static_cast<RunDirectory*>(larger);
  flat_bytes_ = pages * kRunPageSize;
  return true;
}

// The root and the branches stay while there is any run: there is a branch for every 2 GiB.
PageEntry* PageMap::add_to_tree(BlockHeap& blocks, std::size_t page) {
  if (!make_if_missing(blocks, root_) ||
      !make_if_missing(blocks, root_->children[page / kFanOut / kFanOut]))
    return nullptr;
  Leaf*& leaf = *link_to_leaf(page);
  if (!make_if_missing(blocks, leaf)) return nullptr;
  ++leaf->run_pages;
  return &leaf->entries[page % kFanOut];
}

void PageMap::remove_from_tree(BlockHeap& blocks, std::size_t page) {
  Leaf*& leaf = *link_to_leaf(page);
  leaf->entries[page % kFanOut] = {};
  if (--leaf->run_pages == 0) blocks.release(Block(std::exchange(leaf, nullptr)));
}

}  // namespace heapwright::mm
