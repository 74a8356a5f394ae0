// A block, named by the address of its payload, and its boundary tags.
//
//   | size, previous used, used | payload ... | size, used |
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <limits>

#include "allocator/align.hpp"

namespace heapwright::textbook {

// Without its own footer, a used block is known to the next by a bit in that one's header.
enum class Footers { kAlways, kOnlyIfFree, kNever };

template <typename Value>
Value load(const std::byte* at) {
  Value value;
  std::memcpy(&value, at, sizeof(Value));
  return value;
}

template <typename Value>
void store(std::byte* at, Value value) {
  std::memcpy(at, &value, sizeof(Value));
}

template <typename Word, std::size_t Alignment, std::size_t MinimumSize, Footers WithFooters>
class TaggedBlock {
 public:
  using Tag = Word;
  static constexpr std::size_t kAlignment = Alignment;
  static constexpr std::size_t kMinimumSize = MinimumSize;
  static constexpr Footers kFooters = WithFooters;
  static constexpr std::size_t kOverhead = sizeof(Tag) * (kFooters == Footers::kAlways ? 2 : 1);
  // One block may come to span the heap, and its size has to fit in a tag.
  static constexpr std::size_t kLargestHeap =
      std::min<std::size_t>(std::numeric_limits<Tag>::max(), std::size_t{1} << 56);
  static constexpr Tag kUsed = 1;
  static constexpr Tag kPreviousUsed = 2;
  static constexpr Tag kFlags = kUsed | kPreviousUsed;

  // 0 if no block can serve the request.
  static std::size_t size_for(std::size_t request) {
    if (request == 0 || request > kLargestHeap) return 0;
    return std::max(kMinimumSize, align_up(request + kOverhead, kAlignment));
  }

  TaggedBlock() = default;
  explicit TaggedBlock(void* payload) : payload_(static_cast<std::byte*>(payload)) {}
  explicit operator bool() const { return payload_ != nullptr; }
  bool operator==(const TaggedBlock&) const = default;

  std::byte* payload() const { return payload_; }
  std::byte* header() const { return payload_ - sizeof(Tag); }
  std::byte* footer() const { return header() + size() - sizeof(Tag); }
  Tag tag() const { return load<Tag>(header()); }

  std::size_t size() const { return tag() & ~kFlags; }
  std::size_t usable_size() const { return size() - kOverhead; }
  bool used() const { return (tag() & kUsed) != 0; }
  bool has_footer() const {
    return kFooters == Footers::kAlways || (kFooters == Footers::kOnlyIfFree && !used());
  }
  bool previous_used() const {
    return (kFooters == Footers::kAlways ? footer_before() & kUsed : tag() & kPreviousUsed) != 0;
  }

  TaggedBlock next() const { return TaggedBlock(payload_ + size()); }
  // Only if that block has a footer.
  TaggedBlock previous() const { return TaggedBlock(payload_ - (footer_before() & ~kFlags)); }

  void mark_used(std::size_t size) const { mark(size, kUsed); }
  void mark_free(std::size_t size) const { mark(size, 0); }
  void mark_epilogue() const { set_header(kUsed); }

 private:
  Tag footer_before() const { return load<Tag>(header() - sizeof(Tag)); }

  void set_header(Tag value) const {
    store<Tag>(header(),
               kFooters == Footers::kOnlyIfFree ? value | (tag() & kPreviousUsed) : value);
  }

  void mark(std::size_t size, Tag used) const {
    const Tag value = static_cast<Tag>(size) | used;
    set_header(value);
    if (has_footer()) store<Tag>(footer(), value);
    if (kFooters == Footers::kOnlyIfFree) {
      store<Tag>(next().header(),
                 used != 0 ? next().tag() | kPreviousUsed : next().tag() & ~kPreviousUsed);
    }
  }

  std::byte* payload_ = nullptr;
};

}  // namespace heapwright::textbook
