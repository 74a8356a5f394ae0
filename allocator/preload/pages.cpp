#include "allocator/preload/pages.hpp"

#include <sys/mman.h>

#include <algorithm>

#include "allocator/block.hpp"

namespace heapwright::preload {
namespace {

// Just below the payload.
struct HugeHeader {
  std::size_t offset;  // of the payload in the mapping
  std::size_t length;  // of the mapping
};

HugeHeader& header_of(const void* payload) {
  return *reinterpret_cast<HugeHeader*>(address_of(payload) - sizeof(HugeHeader));
}

void* with_header(void* mapping, HugeHeader header) {
  void* payload = static_cast<std::byte*>(mapping) + header.offset;
  header_of(payload) = header;
  return payload;
}

}  // namespace

std::byte* map_aligned(std::size_t size, std::size_t alignment, std::size_t offset,
                       int protection) {
  const std::size_t slack = alignment - kPageSize;
  void* mapping = mmap(nullptr, size + slack, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  const std::size_t before = padding_to(address_of(mapping) + offset, alignment);
  std::byte* start = static_cast<std::byte*>(mapping) + before;
  if (before > 0) munmap(mapping, before);
  if (before < slack) munmap(start + size, slack - before);
  return start;
}

void* map_huge(std::size_t alignment, std::size_t request) {
  if (request > mm::kMaxRequest || alignment > mm::kMaxRequest) return nullptr;
  const ErrnoKept errno_kept;
  const std::size_t offset = std::clamp(alignment, sizeof(HugeHeader), kPageSize);
  const std::size_t length = align_up(offset + std::max<std::size_t>(request, 1), kPageSize);
  void* mapping = map_aligned(length, std::max(alignment, kPageSize), align_down(offset, kPageSize),
                              PROT_READ | PROT_WRITE);
  return mapping != nullptr ? with_header(mapping, {offset, length}) : nullptr;
}

void* remap_huge(void* payload, std::size_t request) {
  if (request > mm::kMaxRequest) return nullptr;
  const HugeHeader old = header_of(payload);
  const std::size_t length = align_up(old.offset + request, kPageSize);
  if (length == old.length) return payload;
  const ErrnoKept errno_kept;
  void* mapping =
      mremap(static_cast<std::byte*>(payload) - old.offset, old.length, length, MREMAP_MAYMOVE);
  return mapping != MAP_FAILED ? with_header(mapping, {old.offset, length}) : nullptr;
}

void unmap_huge(void* payload) {
  const ErrnoKept errno_kept;
  const HugeHeader header = header_of(payload);
  munmap(static_cast<std::byte*>(payload) - header.offset, header.length);
}

std::size_t huge_usable_size(const void* payload) {
  return header_of(payload).length - header_of(payload).offset;
}

}  // namespace heapwright::preload
