// Sweeps are short sequences that go through the boundaries of one level in turn, so that no
// boundary depends on luck: every small size, every state of both neighbours, every edge value in
// every call, a refusal at every point.
#pragma once

#include "fuzz/sequences/search_space.hpp"

namespace heapwright {

// All sweeps of the space's own level, each confined to the space. The cheap `core` ones come
// first, so that a slow target gets through most of them.
std::vector<Sequence> sweeps_of(const SearchSpace& space);

// The base of each family of sweeps.
class SweepWriter {
 public:
  SweepWriter(const SearchSpace& space, std::vector<Sequence>& all) : space_(space), all_(all) {}

 protected:
  void emit(const Sequence& calls);
  // Most go into a pool that just holds them, since a long pool is slow to set up.
  void emit_in_pool(const Sequence& calls);

  const SearchSpace& space_;

 private:
  std::vector<Sequence>& all_;
  std::uint64_t emitted_ = 0;
};

// Where a heap starts and ends: pools of a few KiB, at odd bases and of odd lengths, filled to the
// last block; and a growing heap from each start that it may be given.
void add_pool_sweeps(const SearchSpace& space, std::vector<Sequence>& all);

// Refusals that another history would not meet: a pool that is emptied and asked for its largest
// block again, and a full heap with one wide hole.
void add_history_sweeps(const SearchSpace& space, std::vector<Sequence>& all);
// In a pool of this length: the largest requests, the history, frees of its blocks, and those
// again.
Sequence between_largest_requests(std::uint64_t length, const Sequence& history);

// Alignments that every request names, resets, rewinds and destructors, and fixed blocks.
void add_shape_sweeps(const SearchSpace& space, std::vector<Sequence>& all);

// What only some contracts have: mappings, threads, new and delete, sized frees, zeroing reallocs,
// and further calls.
void add_feature_sweeps(const SearchSpace& space, std::vector<Sequence>& all);

}  // namespace heapwright
