// A huge block is a mapping of its own, and starts out zero.
#pragma once

#include <span>

#include "allocator/preload/mapping_layout.hpp"
#include "allocator/preload/relaxed.hpp"

namespace heapwright::preload {

bool may_map_more();
bool should_be_huge(std::size_t request);

// These two return null if they fail.
void* map_huge(std::size_t alignment, std::size_t request);
void* remap_huge(void* payload, std::size_t request);
// These two abort if it is no huge block.
void unmap_huge(void* payload);
std::size_t huge_usable_size(const void* payload);

struct HugeUsage {
  std::size_t blocks;
  std::size_t bytes;
};
HugeUsage huge_usage();

// For mm_check. The table has each huge block's payload in one place, and null in the others.
std::span<const Relaxed<const void*>> huge_table();
HugeHeader& huge_header_of(const void* payload);
std::size_t place_named_by(const void* payload);

}  // namespace heapwright::preload
