// Free slots and cached blocks are kept in chains, which are singly linked.
//
//   plain    | next       |
//   sealed   | next ^ key | next |
//
// Without the key, nobody can change a sealed link and keep its two words in step. The seal also
// tells a block that is in a chain from one in use, as long as it is broken when the block leaves.
#pragma once

#include <bit>
#include <cstddef>

#include "allocator/block.hpp"

namespace heapwright::mm {

inline std::byte* next_in_chain(const std::byte* slot) {
  return reinterpret_cast<std::byte*>(load_word(slot));
}
inline void set_next_in_chain(std::byte* slot, const std::byte* next) {
  store_word(slot, address_of(next));
}

// With no key, `next` reads a plain link.
class ChainKey {
 public:
  static constexpr std::size_t kLinkSize = 2 * kTagSize;

  constexpr ChainKey() = default;
  // With these bits set, no address, small number or run of zeros passes for a sealed link.
  explicit constexpr ChainKey(Tag random) : key_((random | Tag{1} << 63 | 1) & ~(Tag{1} << 62)) {}

  explicit operator bool() const { return key_ != 0; }
  Tag mask(Tag word) const { return word ^ key_; }

  void seal(std::byte* slot, const std::byte* next) const {
    store_word(slot, mask(address_of(next)));
    store_word(slot + kTagSize, address_of(next));
  }
  bool has_sealed(const std::byte* slot) const {
    return (load_word(slot) ^ load_word(slot + kTagSize)) == key_;
  }
  // A quicker test for a block that is probably in use: no address reaches a word's top two bytes.
  // A program has often just stored a small field of the block, and a load of the whole word would
  // have to wait for that store to finish.
  bool may_have_sealed(const std::byte* slot) const {
    return top_of(slot) == top_of(reinterpret_cast<const std::byte*>(&key_));
  }
  std::byte* next(const std::byte* slot) const {
    return reinterpret_cast<std::byte*>(mask(load_word(slot)));
  }
  // The same for a link that has been found sealed, and a step quicker.
  static std::byte* next_of_sealed(const std::byte* slot) { return next_in_chain(slot + kTagSize); }
  static void break_seal(std::byte* slot) { store_word(slot, 0); }

 private:
  static std::uint16_t top_of(const std::byte* word) {
    std::uint16_t top = 0;
    std::memcpy(&top,
                std::endian::native == std::endian::little ? word + kTagSize - sizeof top : word,
                sizeof top);
    return top;
  }

  Tag key_ = 0;
};

}  // namespace heapwright::mm
