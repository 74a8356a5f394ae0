// A target's calls with no checks at all: the one call path of every measurement.
#pragma once

#include <span>
#include <vector>

#include "runtime/loading/target.hpp"
#include "traces/sequence.hpp"

namespace heapwright {

class UncheckedHeap {
 public:
  UncheckedHeap(const Target& target, std::size_t slots) : target_(target), blocks_(slots) {}

  // Controls are left out. A target with no realloc gets what a program would do in its place.
  static Sequence runnable(const Target& target, const Sequence& calls);

  // Undoes all calls so far, as far as the target allows. `start` has to follow.
  void reset();
  static void start();
  void restart();
  // Frees what is live, and leaves the heap its history unless it might soon be full.
  void clear_for_next_phase();
  bool can_restart() const { return is_library() || !target_.contract.isolated; }
  bool is_library() const { return target_.contract.is_unlimited; }

  void run(std::span<const Call> calls);
  void* block(Slot slot) const { return blocks_[slot]; }

  // The size of a heap that grows, and what a library keeps resident.
  std::uint64_t footprint() const;

 private:
  const Target& target_;
  std::vector<void*> blocks_;
};

}  // namespace heapwright
