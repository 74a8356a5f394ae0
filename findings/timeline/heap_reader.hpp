// Reads single blocks of a running target by its inferred layout, each in constant time.
#pragma once

#include "diagnosis/structure/layout.hpp"
#include "findings/timeline/messages.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

class HeapReader {
 public:
  // Probes the target in a child, on a pool like the one that `calls` set up.
  HeapReader(Runner& runner, const Sequence& calls);

  const std::optional<HeapLayout>& layout() const { return layout_; }

  // None if the layout is unknown, or the block is a slot with no tag of its own.
  std::optional<BlockPlace> tagged_place_of(const LiveBlock& block) const;
  // Where the row of blocks begins.
  std::optional<std::uint64_t> first_block() const;
  // None unless tags lead from one end of this gap between live blocks to the other.
  std::optional<std::vector<Range>> free_blocks_in(Range gap) const;

 private:
  std::uint64_t word_at(std::uint64_t address, std::uint64_t bytes) const;
  std::uint64_t size_at(std::uint64_t header) const;

  const Executor& executor_;
  std::optional<HeapLayout> layout_;
  std::uint64_t lead_ = 0;  // the members of a header struct that come before its size
};

// A library lies somewhere else in each process, so its addresses are given from its own start.
Stack relative_to_target(Stack stack, const Target& target);

}  // namespace heapwright
