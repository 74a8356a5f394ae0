// All that free needs to recognise a live slot or block of one arena, with no lock. The page map
// never moves, and neither the entry nor the size of a live block changes.
#pragma once

#include "allocator/chain.hpp"
#include "allocator/preload/cache_class.hpp"
#include "allocator/preload/region.hpp"

namespace heapwright::preload {

class HeapView {
 public:
  // It recognises nothing.
  constexpr HeapView() = default;
  // It covers the heap as that is mapped now.
  HeapView(const Region& region, mm::ChainKey key)
      : start_(address_of(region.heap_start())),
        bytes_(region.mapped_bytes()),
        page_map_(region.page_map()),
        key_(key) {}

  std::size_t bytes() const { return bytes_; }
  mm::ChainKey key() const { return key_; }

  bool has_live_slot_at(const void* payload) const;
  // For what that has passed.
  std::size_t slot_class_of(const void* slot) const {
    return entry_at(address_of(slot) - start_).slot_class;
  }
  // 0 unless the header of a live block lies before it.
  std::size_t block_size_at(void* payload) const;

 private:
  const mm::PageEntry& entry_at(std::size_t offset) const {
    return page_map_[offset / mm::kRunPageSize];
  }
  bool is_freed(const void* payload) const {
    const auto* block = static_cast<const std::byte*>(payload);
    if (!key_.may_have_sealed(block)) [[likely]]
      return false;
    return key_.has_sealed(block);
  }

  std::uintptr_t start_ = 0;
  std::size_t bytes_ = 0;
  const mm::PageEntry* page_map_ = nullptr;
  mm::ChainKey key_;
};

[[gnu::always_inline]] inline bool HeapView::has_live_slot_at(const void* payload) const {
  const std::size_t offset = address_of(payload) - start_;
  if (offset >= bytes_ || !starts_slot(entry_at(offset), offset)) [[unlikely]]
    return false;
  return !is_freed(payload);
}

[[gnu::always_inline]] inline std::size_t HeapView::block_size_at(void* payload) const {
  const std::size_t offset = address_of(payload) - start_;
  if (offset >= bytes_ || entry_at(offset).slot_class != 0) [[unlikely]]
    return 0;
  // At offset 0, the tag would lie before the heap.
  if (offset % kGranule != 0 || offset == 0) [[unlikely]]
    return 0;
  const mm::Tag tag = mm::Block(payload).live_tag();
  if ((tag & mm::kFlags & ~mm::kPreviousUsed) != mm::kUsed || is_freed(payload)) [[unlikely]]
    return 0;
  return tag & ~mm::kFlags;
}

}  // namespace heapwright::preload
