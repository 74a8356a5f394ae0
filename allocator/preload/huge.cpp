#include "allocator/preload/huge.hpp"

#include <array>
#include <optional>

#include "allocator/address_space.hpp"
#include "allocator/preload/misuse.hpp"
#include "allocator/preload/options.hpp"
#include "allocator/preload/thp.hpp"

namespace heapwright::preload {
namespace {

constinit std::array<Relaxed<const void*>, kMostHugeBlocks> huge_places{};
constinit Relaxed<std::size_t> huge_blocks;
constinit Relaxed<std::size_t> huge_bytes;

std::size_t mask_for(const void* payload, std::size_t length) {
  return ~address_of(payload) ^ length;
}

void* with_header(void* payload, std::size_t length, std::size_t place) {
  huge_header_of(payload) = {length, place + mask_for(payload, length)};
  return payload;
}

// A search of the whole table costs about as much as the system call before it.
std::optional<std::size_t> claim_place(const void* payload) {
  for (std::size_t place = 0; place < huge_places.size(); ++place) {
    const void* seen = huge_places[place].get();
    if (seen == nullptr && huge_places[place].replace(seen, payload)) return place;
  }
  return std::nullopt;
}

std::size_t checked_place(const void* payload) {
  const std::size_t place =
      address_of(payload) % mm::kAlignment == 0 ? place_named_by(payload) : SIZE_MAX;
  if (place >= huge_places.size() || huge_places[place].get() != payload)
    report_invalid_pointer(payload);
  return place;
}

std::byte* mapping_of(const void* payload) {
  return pointer_to<std::byte>(address_of(payload) -
                               offset_in_mapping(address_of(payload), page_size()));
}

// The kernel joins neighbouring mappings, and refuses to split one for a process that has as many
// as it may. The pages can still go back.
void unmap(std::byte* start, std::size_t length) {
  if (length != 0 && munmap(start, length) != 0) madvise(start, length, MADV_DONTNEED);
}

std::byte* map_aligned(std::size_t length, std::size_t alignment) {
  const std::size_t slack = alignment_slack(alignment, page_size());
  std::byte* start = map_pages(length + slack, PROT_READ | PROT_WRITE);
  if (start == nullptr) return nullptr;
  const std::size_t before = slack_before(address_of(start), alignment, page_size());
  unmap(start, before);
  unmap(start + before + length, slack - before);
  return start + before;
}

}  // namespace

bool may_map_more() { return huge_blocks.get() < options.most_huge_blocks.get(); }

bool should_be_huge(std::size_t request) {
  return request >= options.huge_size.get() && may_map_more();
}

void* map_huge(std::size_t alignment, std::size_t request) {
  const ErrnoKept errno_kept;
  const std::size_t offset = payload_offset(alignment, page_size());
  const std::size_t length = mapping_length(offset, request, page_size());
  std::byte* mapping = map_aligned(length, alignment);
  if (mapping == nullptr) return nullptr;
  const std::optional<std::size_t> place = claim_place(mapping + offset);
  if (!place) {
    unmap(mapping, length);
    return nullptr;
  }
  huge_blocks.add(1);
  huge_bytes.add(length);
  void* const payload = with_header(mapping + offset, length, *place);
  advise_new_mapping({mapping, length});
  return payload;
}

void* remap_huge(void* payload, std::size_t request) {
  const ErrnoKept errno_kept;
  const std::size_t place = checked_place(payload);
  const std::size_t old_length = huge_header_of(payload).length;
  const std::size_t offset = offset_in_mapping(address_of(payload), page_size());
  const std::size_t length = mapping_length(offset, request, page_size());
  sample_old_mapping({mapping_of(payload), old_length});
  void* mapping = mremap(mapping_of(payload), old_length, length, MREMAP_MAYMOVE);
  if (mapping == MAP_FAILED) return nullptr;
  std::byte* const moved = static_cast<std::byte*>(mapping) + offset;
  huge_places[place].set(moved);
  huge_bytes.add(length - old_length);
  return with_header(moved, length, place);
}

void unmap_huge(void* payload) {
  const ErrnoKept errno_kept;
  huge_places[checked_place(payload)].set(nullptr);
  const std::size_t length = huge_header_of(payload).length;
  // A program that frees such a block will ask for another, and fresh pages cost far more than
  // those that an arena keeps.
  if (length > options.huge_size.get() && length <= kAlwaysHugeSize &&
      !options.huge_size_is_fixed.get())
    options.huge_size.set(length);
  huge_blocks.subtract(1);
  huge_bytes.subtract(length);
  sample_old_mapping({mapping_of(payload), length});
  unmap(mapping_of(payload), length);
}

std::size_t huge_usable_size(const void* payload) {
  checked_place(payload);
  return huge_header_of(payload).length - offset_in_mapping(address_of(payload), page_size());
}

HugeUsage huge_usage() { return {huge_blocks.get(), huge_bytes.get()}; }

std::span<const Relaxed<const void*>> huge_table() { return huge_places; }

HugeHeader& huge_header_of(const void* payload) {
  return *pointer_to<HugeHeader>(address_of(payload) - sizeof(HugeHeader));
}

std::size_t place_named_by(const void* payload) {
  const HugeHeader& header = huge_header_of(payload);
  return header.seal - mask_for(payload, header.length);
}

}  // namespace heapwright::preload
