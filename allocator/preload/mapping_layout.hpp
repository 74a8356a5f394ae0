// Where a huge block lies in its mapping.
//
//   | ... | HugeHeader | payload ... |
//
// The header is on the first page. `page` and `alignment` are powers of two, an alignment is at
// most kMaxRequest, and a request, with the room that realloc adds, at most twice that.
#pragma once

#include <algorithm>

#include "allocator/block.hpp"

namespace heapwright::preload {

struct HugeHeader {
  std::size_t length;  // of the mapping
  std::size_t seal;    // its place in the table of huge blocks, mixed with its address and length
};
static_assert(sizeof(HugeHeader) == mm::kAlignment);

constexpr std::size_t payload_offset(std::size_t alignment, std::size_t page) {
  return std::clamp(alignment, sizeof(HugeHeader), page);
}

// The same, from the address of a payload.
constexpr std::size_t offset_in_mapping(std::uintptr_t payload, std::size_t page) {
  return payload - align_down(payload - sizeof(HugeHeader), page);
}

constexpr std::size_t mapping_length(std::size_t offset, std::size_t request, std::size_t page) {
  return align_up(offset + std::max<std::size_t>(request, 1), page);
}

// The kernel aligns only to a page, so this much more is mapped at first.
constexpr std::size_t alignment_slack(std::size_t alignment, std::size_t page) {
  return std::max(alignment, page) - page;
}

// The part of that slack which lies before the mapping that is kept.
constexpr std::size_t slack_before(std::uintptr_t start, std::size_t alignment, std::size_t page) {
  return padding_to(start + payload_offset(alignment, page), alignment);
}

}  // namespace heapwright::preload
