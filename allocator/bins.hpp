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
    return Block(reinterpret_cast<void*>(load_word(head_link(size_class))));
  }
  static constexpr std::uint64_t bit_of(unsigned size_class) {
    return std::uint64_t{1} << size_class;
  }

  // Writes the block's tags and links.
  void insert(Block block, std::size_t size) const {
    const unsigned size_class = class_of(size);
    const Block next = head(size_class);
    block.make_free(size, next);
    if (next) next.set_previous_free(size, block);
    store_word(head_link(size_class), block.link());
    store_word(table_, bitmap() | bit_of(size_class));
  }

  void remove(Block block, std::size_t size) const {
    const Block previous = block.previous_free();
    const Block next = block.next_free(size);
    if (next) next.set_previous_free(size, previous);
    if (previous) {
      previous.set_next_free(size, next);
      return;
    }
    const unsigned size_class = class_of(size);
    store_word(head_link(size_class), next.link());
    if (!next) store_word(table_, bitmap() & ~bit_of(size_class));
  }

  // The smallest block of at least `size` bytes among the first `limit` of each list.
  Block find_best_fit(std::size_t size, std::size_t limit = kSearchLimit) const {
    std::uint64_t candidates = bitmap() & (~std::uint64_t{0} << class_of(size));
    for (; candidates != 0; candidates &= candidates - 1) {
      const auto size_class = static_cast<unsigned>(std::countr_zero(candidates));
      if (size_class < kFirstRangeClass) return head(size_class);
      if (const Block best = best_in_list(head(size_class), size, limit)) return best;
    }
    return {};
  }

  // A block of the highest class that has any.
  Block find_large() const {
    return bitmap() != 0 ? head(static_cast<unsigned>(std::bit_width(bitmap())) - 1) : Block();
  }

 private:
  static Block best_in_list(Block block, std::size_t size, std::size_t limit) {
    Block best;
    std::size_t best_size = SIZE_MAX;
    for (; block && limit > 0; block = block.next_free(kExactLimit), --limit) {
      const std::size_t found = block.free_size();
      if (found == size) return block;
      if (found > size && found < best_size) {
        best = block;
        best_size = found;
      }
    }
    return best;
  }

  std::byte* table_ = nullptr;
};

}  // namespace heapwright::mm
