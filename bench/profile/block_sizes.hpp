// How large a block an allocator makes for a request, when it has a free hand.
#pragma once

#include "findings/timeline/heap_reader.hpp"

namespace heapwright {

class BlockSizes {
 public:
  // Tries each size that `calls` ask for in a fresh heap, in a child.
  BlockSizes(Runner& runner, const HeapReader& reader, const Sequence& calls);

  // With its tags. Where the trial has told nothing, that is the aligned request.
  std::uint64_t of(std::uint64_t request) const;
  std::uint64_t least() const { return of(1); }

 private:
  std::uint64_t alignment_;
  std::vector<std::uint64_t> requests_;  // in order
  std::vector<std::uint64_t> sizes_;     // of the first of those, or 0
};

}  // namespace heapwright
