// The free lists: a doubly linked list for each size class, and a bitmap of those that hold a
// block.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "allocator/block.hpp"
#include "allocator/size_class.hpp"

namespace heapwright::mm {

// A view of a table in the heap. Word 0 is the bitmap, and word c is the head of class c.
class Bins {
 public:
  static constexpr std::size_t kTableSize = (kLastClass + 1) * kTagSize;
  // How many blocks of one list a search looks at, so that no call walks a long list.
  static constexpr std::size_t kSearchLimit = 4;

  Bins() = default;
  explicit Bins(std::byte* table) : table_(table) {}

  std::byte* table() const { return table_; }
  std::byte* head_link(unsigned size_class) const { return table_ + size_class * kTagSize; }
  std::uint64_t bitmap() const { return load_word(table_); }
  Block head(unsigned size_class) const {
    return Block::linked_from(head_link(size_class), size_class == kFirstClass);
  }
  static constexpr std::uint64_t bit_of(unsigned size_class) {
    return std::uint64_t{1} << size_class;
  }

  // Writes the block's tags and links.
  [[gnu::always_inline]] void insert(Block block, std::size_t size) const {
    if (size == kMinBlockSize) [[unlikely]]
      return push(block, kFirstClass, true);
    block.mark_free(size);
    push(block, class_of(size), false);
  }

  // `tag` is the block's header or its footer. Returns its size.
  [[gnu::always_inline]] std::size_t remove(Block block, Tag tag) const {
    if ((tag & kTiny) != 0) [[unlikely]] {
      unlink(block, true);
      return kMinBlockSize;
    }
    unlink(block, false);
    return tag & ~kFlags;
  }

  // The bitmap, shifted so that this class is bit 0.
  std::uint64_t classes_from(unsigned size_class) const { return bitmap() >> size_class; }

  // The best fit among the first `limit` blocks of its own class, or else a block of the next class
  // that has any.
  [[gnu::always_inline]] Block find_best_fit(std::size_t size,
                                             std::size_t limit = kSearchLimit) const {
    return find_best_fit_from(class_of(size), size, limit);
  }
  [[gnu::always_inline]] Block find_best_fit_from(unsigned own_class, std::size_t size,
                                                  std::size_t limit = kSearchLimit) const {
    std::uint64_t classes = classes_from(own_class);
    if (own_class >= kFirstRangeClass && (classes & 1) != 0) {
      if (const Block best =
              best_in_list(Block::linked_from(head_link(own_class), false), size, limit))
        return best;
      --classes;
    }
    return classes != 0 ? head(own_class + static_cast<unsigned>(std::countr_zero(classes)))
                        : Block();
  }

  // A block of the highest class that has any.
  Block find_large() const {
    return bitmap() != 0 ? head(static_cast<unsigned>(std::bit_width(bitmap())) - 1) : Block();
  }

 private:
  [[gnu::always_inline]] void push(Block block, unsigned size_class, bool tiny) const {
    std::byte* const link = head_link(size_class);
    const Block next = Block::linked_from(link, tiny);
    block.link_from(link, tiny);
    block.set_back(tiny, link);
    next.link_from(block.next_link(tiny), tiny);
    if (next) {
      next.set_back(tiny, block.next_link(tiny));
    } else {
      store_word(table_, bitmap() | bit_of(size_class));
    }
  }

  [[gnu::always_inline]] void unlink(Block block, bool tiny) const {
    std::byte* const link = block.back(tiny);
    const Block next = block.next_free(tiny);
    next.link_from(link, tiny);
    if (next) return next.set_back(tiny, link);
    const std::size_t place = address_of(link) - address_of(table_);
    if (place < kTableSize)
      store_word(table_, bitmap() & ~bit_of(static_cast<unsigned>(place / kTagSize)));
  }

  static Block best_in_list(Block block, std::size_t size, std::size_t limit) {
    Block best;
    std::size_t least_spare = SIZE_MAX / 2;
    for (; block && limit > 0; block = block.next_free(), --limit) {
      // A block that is too small wraps round to more than any other has to spare.
      const std::size_t spare = (block.tag() & ~kFlags) - size;
      if (spare >= least_spare) continue;
      best = block;
      least_spare = spare;
    }
    return best;
  }

  std::byte* table_ = nullptr;
};

}  // namespace heapwright::mm
