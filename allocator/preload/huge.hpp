// A huge block is a mapping of its own, and starts out zero.
#pragma once

#include <cstddef>

namespace heapwright::preload {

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

}  // namespace heapwright::preload
