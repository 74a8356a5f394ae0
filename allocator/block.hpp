// The block layout. The heap writes it and mm_check reads it; nobody else knows it.
//
//   used         | size, flags | payload ...                              |
//   free         | size, flags | back | next | ...               | size   |
//   free, tiny   | next, flags | back, kTiny |
//
// `next` is the next block of the list, and `back` the address of the link that leads to this one.
// A tiny block has no room for two links and two tags. So the links take the place of the size in
// both tags, and a flag says that the size is 16.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "allocator/align.hpp"

namespace heapwright::mm {

using Tag = std::uint64_t;

inline constexpr std::size_t kAlignment = 16;
inline constexpr std::size_t kTagSize = sizeof(Tag);
inline constexpr std::size_t kMinBlockSize = 16;
// Far above any address space, and low enough that sums of a few sizes cannot wrap.
inline constexpr std::size_t kMaxRequest = std::size_t{1} << 56;

inline constexpr Tag kUsed = 1;
inline constexpr Tag kPreviousUsed = 2;
inline constexpr Tag kTiny = 4;
inline constexpr Tag kRun = 8;  // a used block that is cut into slots
inline constexpr Tag kFlags = kUsed | kPreviousUsed | kTiny | kRun;

static_assert(kFlags < kAlignment, "flags live in the bits that sizes and links leave clear");
static_assert(kMinBlockSize == 2 * kTagSize, "a tiny block is its two tags");
static_assert(sizeof(void*) == kTagSize, "a link fills a tag");

inline Tag load_word(const std::byte* at) {
  Tag word = 0;
  std::memcpy(&word, at, sizeof word);
  return word;
}

inline void store_word(std::byte* at, Tag word) { std::memcpy(at, &word, sizeof word); }

// `request` is at most kMaxRequest.
constexpr std::size_t block_size_for(std::size_t request) {
  return align_up(request + kTagSize, kAlignment);
}

// The size that the header or the footer of a free block stands for.
constexpr std::size_t free_size_in(Tag tag) {
  return (tag & kTiny) != 0 ? kMinBlockSize : tag & ~kFlags;
}

// A block, named by the address of its payload.
class Block {
 public:
  Block() = default;
  explicit Block(void* payload) : payload_(static_cast<std::byte*>(payload)) {}

  explicit operator bool() const { return payload_ != nullptr; }
  bool operator==(const Block&) const = default;

  std::byte* payload() const { return payload_; }
  std::byte* header() const { return payload_ - kTagSize; }
  std::byte* footer(std::size_t size) const { return header() + size - kTagSize; }
  Block at(std::size_t distance) const { return Block(payload_ + distance); }

  Tag tag() const { return load_word(header()); }
  bool used() const { return (tag() & kUsed) != 0; }
  bool previous_used() const { return (tag() & kPreviousUsed) != 0; }
  std::size_t used_size() const { return tag() & ~kFlags; }
  std::size_t free_size() const { return free_size_in(tag()); }
  std::size_t size() const { return used() ? used_size() : free_size(); }

  // These three are for a block whose previous neighbour is free.
  Tag previous_footer() const { return load_word(header() - kTagSize); }
  std::size_t previous_size() const { return free_size_in(previous_footer()); }
  Block previous() const { return Block(payload_ - previous_size()); }

  void set_tag(Tag tag) const { store_word(header(), tag); }

  // Another thread may ask a live block's size while the heap's owner changes this flag.
  Tag live_tag() const { return shared_tag().load(std::memory_order_relaxed); }
  void mark_previous_used() const {
    shared_tag().store(tag() | kPreviousUsed, std::memory_order_relaxed);
  }
  void mark_previous_free() const {
    shared_tag().store(tag() & ~kPreviousUsed, std::memory_order_relaxed);
  }

  // The rest is for free blocks. The one before a free block is always in use.
  void mark_free(std::size_t size) const {
    set_tag(size | kPreviousUsed);
    store_word(footer(size), size);
  }

  std::byte* back_link() const { return payload_; }
  std::byte* next_link(bool tiny) const { return tiny ? header() : payload_ + kTagSize; }
  std::byte* back(bool tiny) const {
    return reinterpret_cast<std::byte*>(load_word(back_link()) & ~(tiny ? kTiny : 0));
  }
  void set_back(bool tiny, const std::byte* link) const {
    store_word(back_link(), address_of(link) | (tiny ? kTiny : 0));
  }
  Block next_free(bool tiny = false) const { return linked_from(next_link(tiny), tiny); }

  Tag link() const { return address_of(payload_); }
  // In the list of tiny blocks, a link may be a header too, and so has a header's flags.
  void link_from(std::byte* at, bool tiny) const {
    store_word(at, link() | (tiny ? kTiny | kPreviousUsed : 0));
  }
  static Block linked_from(const std::byte* at, bool tiny) {
    return Block(reinterpret_cast<void*>(load_word(at) & ~(tiny ? kFlags : 0)));
  }

 private:
  std::atomic_ref<Tag> shared_tag() const {
    return std::atomic_ref(*reinterpret_cast<Tag*>(header()));
  }

  std::byte* payload_ = nullptr;
};

}  // namespace heapwright::mm
