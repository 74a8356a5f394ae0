#include "allocator/preload/huge.hpp"

#include <algorithm>

#include "allocator/address_space.hpp"
#include "allocator/block.hpp"
#include "allocator/preload/misuse.hpp"
#include "allocator/preload/options.hpp"

namespace heapwright::preload {
namespace {

// Just below the payload.
struct HugeHeader {
  std::size_t length;  // of the mapping
  std::size_t check;   // tells a header from a program's bytes
};

constinit std::atomic<std::size_t> huge_blocks = 0;
constinit std::atomic<std::size_t> huge_bytes = 0;

HugeHeader& header_of(const void* payload) {
  return *reinterpret_cast<HugeHeader*>(address_of(payload) - sizeof(HugeHeader));
}

// The header is on the mapping's first page.
std::size_t offset_in_mapping(const void* payload) {
  return address_of(payload) - align_down(address_of(&header_of(payload)), page_size());
}

std::size_t check_for(const void* payload, std::size_t length) {
  return ~address_of(payload) ^ length;
}

std::size_t checked_length(const void* payload) {
  if (address_of(payload) % mm::kAlignment != 0 ||
      header_of(payload).check != check_for(payload, header_of(payload).length))
    report_invalid_pointer(payload);
  return header_of(payload).length;
}

void* with_header(void* mapping, std::size_t offset, std::size_t length) {
  void* payload = static_cast<std::byte*>(mapping) + offset;
  header_of(payload) = {length, check_for(payload, length)};
  return payload;
}

// Maps `size` bytes such that the one at `offset` is aligned. All three are multiples of a page.
std::byte* map_aligned(std::size_t size, std::size_t alignment, std::size_t offset) {
  const std::size_t slack = alignment - page_size();
  std::byte* mapping = map_pages(size + slack, PROT_READ | PROT_WRITE);
  if (mapping == nullptr) return nullptr;
  const std::size_t before = padding_to(address_of(mapping) + offset, alignment);
  if (before > 0) munmap(mapping, before);
  if (before < slack) munmap(mapping + before + size, slack - before);
  return mapping + before;
}

}  // namespace

bool should_be_huge(std::size_t request) {
  return request >= options.huge_size.load(std::memory_order_relaxed) &&
         huge_blocks.load(std::memory_order_relaxed) <
             options.most_huge_blocks.load(std::memory_order_relaxed);
}

void* map_huge(std::size_t alignment, std::size_t request) {
  const ErrnoKept errno_kept;
  const std::size_t page = page_size();
  const std::size_t offset = std::clamp(alignment, sizeof(HugeHeader), page);
  const std::size_t length = align_up(offset + std::max<std::size_t>(request, 1), page);
  void* mapping = map_aligned(length, std::max(alignment, page), align_down(offset, page));
  if (mapping == nullptr) return nullptr;
  ++huge_blocks;
  huge_bytes += length;
  return with_header(mapping, offset, length);
}

void* remap_huge(void* payload, std::size_t request) {
  const ErrnoKept errno_kept;
  const std::size_t old_length = header_of(payload).length;
  const std::size_t offset = offset_in_mapping(payload);
  const std::size_t length = align_up(offset + request, page_size());
  void* mapping =
      mremap(static_cast<std::byte*>(payload) - offset, old_length, length, MREMAP_MAYMOVE);
  if (mapping == MAP_FAILED) return nullptr;
  huge_bytes += length - old_length;
  return with_header(mapping, offset, length);
}

void unmap_huge(void* payload) {
  const ErrnoKept errno_kept;
  const std::size_t length = checked_length(payload);
  // A program that frees such a block will ask for another, and fresh pages cost far more than
  // those that an arena keeps.
  if (length > options.huge_size && length <= kAlwaysHugeSize && !options.huge_size_is_fixed)
    options.huge_size = length;
  --huge_blocks;
  huge_bytes -= length;
  munmap(static_cast<std::byte*>(payload) - offset_in_mapping(payload), length);
}

std::size_t huge_usable_size(const void* payload) {
  return checked_length(payload) - offset_in_mapping(payload);
}

HugeUsage huge_usage() { return {huge_blocks, huge_bytes}; }

}  // namespace heapwright::preload
