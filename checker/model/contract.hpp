// The terms on which an allocator gets its memory and serves its callers.
#pragma once

#include <algorithm>
#include <cstdint>

namespace heapwright {

inline constexpr std::uint64_t kMostPools = 16;

// What an allocator asks of its callers, and when it may answer NULL with memory to spare.
struct Contract {
  std::uint64_t largest_size = UINT64_MAX;  // that its parameters can hold
  std::uint64_t max_blocks = UINT64_MAX;    // live at once
  std::uint64_t block_cost = 0;             // of a pool of fixed blocks: the least that one takes
  std::uint64_t length_alignment = 1;       // of a pool
  std::uint64_t pools = 1;
  bool no_zero_size = false;
  bool no_null_block = false;  // for free or realloc
  bool is_bounded = false;     // it takes memory once, and lives on that
  // As C allows a malloc: a block need not be aligned to more than its size.
  bool aligns_by_size = false;

  // The memory that has to be there for a request to be sure of it.
  std::uint64_t cost_of(std::uint64_t bytes) const { return std::max(bytes, block_cost) * pools; }
};

// What lies between an allocator and the arena.
struct Supply {
  bool has_own_memlib = false;  // the course's, which is run
  bool maps_too = false;        // beside its break
  bool maps_elsewhere = false;  // at addresses of its own, outside the arena and unwatched
  bool malloc_is_heap = false;  // and not only for a table on the side
  bool can_refuse = true;       // a memlib that grows by fixed steps cannot be made to
  bool start_varies = false;    // the heap is a block from malloc, so it starts anywhere in a page
  // The block that the course's memlib takes at the start, and then hands out.
  std::uint64_t reserve = 0;
};

}  // namespace heapwright
