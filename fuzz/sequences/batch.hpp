#pragma once

#include <deque>

#include "checker/contract/contract.hpp"

namespace heapwright {

// A new process, or an allocator that fills its caches, takes as long as thousands of calls.
inline bool starts_slowly(const Contract& contract) {
  return contract.isolated || contract.keeps_caches;
}

// Joins short sequences into one, each followed by frees of all its blocks. They then share one
// start of the target.
class Batch {
 public:
  // A limit would hold for all that follows it, and the other controls take long anyway.
  static bool can_hold(const Sequence& calls);

  void add(const Sequence& calls);
  bool empty() const { return parts_.empty(); }
  bool is_full() const { return calls_ >= kFullCalls; }

  Sequence joined() const;
  // Drops the parts up to the one that holds this call of the joined sequence.
  void drop_through(std::size_t call);

 private:
  static constexpr std::size_t kFullCalls = 2000;

  std::deque<Sequence> parts_;
  std::size_t calls_ = 0;
};

}  // namespace heapwright
